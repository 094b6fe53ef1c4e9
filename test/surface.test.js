import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { surface } from "./support/surface.js";

// Every name in surface.json is a promise. Add new ones to it, and never take one away.
test("no export, member, option or flag disappears, and none appears unlisted", async () => {
  expect(await surface()).toEqual(JSON.parse(readFileSync(new URL("surface.json", import.meta.url), "utf8")));
});
