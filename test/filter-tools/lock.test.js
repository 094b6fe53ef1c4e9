import { existsSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { folderWith, lines, run, start } from "../support/files.js";

const BIG = `id,b\n${lines(200_000, (i) => `1,row ${i}`)}`;
const files = { "l.csv": "id,a\n1,x\n", "big.csv": BIG };
test("a killed writer's lock on a filter file is taken over", async () => {
  const folder = folderWith(files);
  run("filter build l.csv --on id -o f.bjf", folder);
  const { child, ended } = start("filter add f.bjf", folder);
  await expect
    .poll(() => existsSync(folder.path("f.bjf.lock")) && folder.read("f.bjf.lock"), { timeout: 10_000 })
    .toBeTruthy();
  child.kill("SIGKILL");
  await ended;
  expect(run("filter add f.bjf 2", folder).status).toBe(0);
  expect(readdirSync(folder.dir).sort()).toEqual(["big.csv", "f.bjf", "l.csv"]);
});
