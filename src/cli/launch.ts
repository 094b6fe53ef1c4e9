#!/usr/bin/env node
// The executable. Runs the bundle of main.ts from cached V8 bytecode, since compiling it takes longer than a small
// join. Bytecode works with only one build of Node, so it cannot be shipped: the first join saves it beside the bundle,
// if that folder is writable.
import { closeSync, fsyncSync, openSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { Script } from "node:vm";

const BUNDLE = `${__dirname}/command.cjs`;
const CACHE = `${__dirname}/command.cache`;

const source = readFileSync(BUNDLE);

/**
 * Returns the cached bytecode if it is current. The cache starts with a copy of the source for comparison, because V8
 * checks only the source's length.
 */
function readCache(): Buffer | undefined {
  try {
    const cache = readFileSync(CACHE);
    return source.equals(cache.subarray(0, source.length)) ? cache.subarray(source.length) : undefined;
  } catch {
    return undefined;
  }
}

function writeCache(script: Script): void {
  const draft = `${CACHE}.${process.pid}`;
  let fd: number | undefined;
  try {
    fd = openSync(draft, "wx", 0o644);
    writeFileSync(fd, Buffer.concat([source, script.createCachedData()]));
    fsyncSync(fd);
    closeSync(fd);
    renameSync(draft, CACHE);
  } catch {
    // With no cache the command only starts slower.
    if (fd !== undefined) rmSync(draft, { force: true });
  }
}

const cachedData = readCache();
const script = new Script(`(function (require, __filename, importModule) {${source}\n})`, {
  filename: BUNDLE,
  cachedData,
});
if ((!cachedData || script.cachedDataRejected) && process.argv[2] === "join") {
  // Save at exit, when the bytecode includes every function that the join called.
  process.once(
    "exit",
    (status) => status === 0 && !/^(-h|--help)$/m.test(process.argv.join("\n")) && writeCache(script),
  );
}
// A `vm.Script` cannot call `import()` itself, so it is passed in.
script.runInThisContext()(require, BUNDLE, (name: string) => import(name));
