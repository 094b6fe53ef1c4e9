// Bundles small applications with esbuild, as their authors would, and runs them away from the package.
import assert from "node:assert/strict";
import { mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { shell } from "./shell.js";

const EXTERNAL = ["better-sqlite3", "knex"];
const MAX_FILTER_BYTES = 40_000;

/** large.csv is large enough to start a thread. The other inputs need the libraries that are loaded on demand. */
const APPLICATION = `
  import { join } from "bloomjoin";
  import { createGuard } from "bloomjoin/knex";
  import Database from "better-sqlite3";
  (async () => {
    const count = async (input, options) =>
      (await join("data/customers.csv", input, { on: 1, threads: 2, validate: true, ...options }).toFile("bundled.csv")).outputRows;
    const db = new Database(":memory:").exec("CREATE TABLE t (k); INSERT INTO t VALUES ('a')");
    await join("data/customers.csv", "large.csv", { on: 1, how: "semi" }).toFile("one.csv.zst");
    const counts = [await count("large.csv"), await count("larg*.csv"), await count("large.csv", { right: { encoding: "cp1250" } })];
    console.log(String([...counts, await count("one.csv.zst"), await count("one.zip"), createGuard(db, "t", "k").has("a")]));
  })();`;

export function bundle(project, contents, options) {
  return buildSync({
    stdin: { contents, resolveDir: project },
    bundle: true,
    write: false,
    logLevel: "error",
    ...options,
  }).outputFiles[0].text;
}

export function checkBundles(project) {
  const folder = `${project}-bundled`;
  mkdirSync(join(folder, "node_modules"), { recursive: true });
  for (const name of EXTERNAL) symlinkSync(join(project, "node_modules", name), join(folder, "node_modules", name));
  shell("zip -q one.zip out.csv", project);
  for (const [format, name] of [
    ["cjs", "app.cjs"],
    ["esm", "app.mjs"],
  ]) {
    writeFileSync(join(folder, name), bundle(project, APPLICATION, { platform: "node", format, external: EXTERNAL }));
    assert.equal(shell(`node '${join(folder, name)}'`, project), "1,1,1,1,1,true\n", format);
  }
  const { length } = bundle(project, 'export { SplitBlockFilter } from "bloomjoin/filters";', {
    format: "esm",
    minify: true,
  });
  assert.ok(length < MAX_FILTER_BYTES, `SplitBlockFilter bundles to ${length} bytes`);
  console.log(`SplitBlockFilter bundles to ${length} bytes.`);
}
