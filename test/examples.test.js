import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { ROOT } from "./support/files.js";

test.each(readdirSync(`${ROOT}/examples`))("examples/%s runs, and its own assertions hold", (name) => {
  expect(spawnSync(process.execPath, [`examples/${name}`], { cwd: ROOT, encoding: "utf8" })).toMatchObject({
    status: 0,
    stderr: "",
  });
});
