import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { folderWith, run } from "../support/files.js";
import { VARIETIES } from "../support/filters.js";

test("the experiment covers every kind and hash, and writes its plots", () => {
  const folder = folderWith();
  const { stdout } = run("experiment --keys 100 -o out", folder);
  expect(stdout.trimEnd().split("\n").length).toBe(1 + 3 * VARIETIES.length);
  expect(readdirSync(folder.path("out")).filter((name) => /\.(csv|svg)$/.test(name)).length).toBe(8);
  expect(folder.read("out/weighted-zipf.svg")).toMatch(/^<svg.*<circle/s);
  const colourOf = (plot, kind) =>
    new RegExp(`fill="(#\\w+)"(?:(?!fill="#).)*>${kind}<`, "s").exec(folder.read(`out/${plot}.svg`))[1];
  expect(colourOf("weighted-zipf", "classic")).toBe(colourOf("rate-by-size", "classic"));
  expect(folder.read("out/rate-by-size.svg")).not.toContain(colourOf("weighted-zipf", "weighted"));
});
