import { spawnSync } from "node:child_process";
import {
  chmodSync,
  cpSync,
  existsSync,
  mkdirSync,
  readdirSync,
  readFileSync,
  statSync,
  symlinkSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { folderWith, ROOT } from "../support/files.js";

/** A copy of the built command with no bytecode yet. */
function install() {
  const folder = folderWith({ "l.csv": "id,a\n1,x\n", "r.csv": "id,a\n1,y\n" });
  for (const file of ["package.json", "dist/bloomjoin.cjs", "dist/command.cjs"])
    cpSync(join(ROOT, file), folder.path(file));
  symlinkSync(join(ROOT, "node_modules"), folder.path("node_modules"));
  const env = { ...process.env, XDG_CACHE_HOME: folder.path("cache") };
  const output = (args = "join l.csv r.csv --on id") =>
    spawnSync(process.execPath, ["dist/bloomjoin.cjs", ...args.split(" ")], { cwd: folder.dir, env, encoding: "utf8" })
      .stdout;
  const name = `command-${process.version}-${process.arch}-${statSync(folder.path("dist/command.cjs")).size}.cache`;
  return { ...folder, output, cache: folder.path(`cache/bloomjoin/${name}`) };
}

const RESULT = "id,a,a_right\n1,x,y\n";

test("the first join keeps its bytecode, and the next uses it", () => {
  const { output, cache } = install();
  output("join --help");
  expect(existsSync(cache)).toBe(false);
  expect(output()).toBe(RESULT);
  const { ino } = statSync(cache);
  expect(output()).toBe(RESULT);
  expect(statSync(cache).ino).toBe(ino);
});

test("bytecode of other source is never run, even when the length is the same", () => {
  const { output, path, read } = install();
  output();
  writeFileSync(path("dist/command.cjs"), read("dist/command.cjs").replaceAll("_right", "_other"));
  expect(output()).toBe("id,a,a_other\n1,x,y\n");
});

test("bytecode that is cut short is replaced", () => {
  const { output, cache } = install();
  output();
  const whole = readFileSync(cache);
  writeFileSync(cache, whole.subarray(0, -1000));
  const damaged = statSync(cache).ino;
  expect(output()).toBe(RESULT);
  const replaced = statSync(cache).ino;
  expect(replaced).not.toBe(damaged);
  // The next join accepts the replacement, and so leaves it alone.
  expect(output()).toBe(RESULT);
  expect(statSync(cache).ino).toBe(replaced);
});

test("a cache that cannot be written fails nothing and leaves nothing", () => {
  const { output, cache } = install();
  mkdirSync(cache, { recursive: true, mode: 0o700 });
  expect(output()).toBe(RESULT);
  expect(readdirSync(dirname(cache))).toEqual([basename(cache)]);
});

test("the cache is the user's alone, and one that others could write is not run", () => {
  const { output, path, cache } = install();
  output();
  expect([cache, dirname(cache)].map((each) => statSync(each).mode & 0o777)).toEqual([0o600, 0o700]);
  expect(readdirSync(path("dist")).sort()).toEqual(["bloomjoin.cjs", "command.cjs"]);
  chmodSync(cache, 0o666);
  expect(output()).toBe(RESULT);
  expect(statSync(cache).mode & 0o777).toBe(0o600);
});
