// Runs the scanner against csv-parse on mutated files: npm run fuzz -- [--seconds 600] [--cases N] [--seed 1]
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { Worker } from "node:worker_threads";

const HANG_SECONDS = 30;

const text = { type: "string" };
const { values } = parseArgs({ options: { seconds: text, cases: text, seed: text } });
const first = Number(values.seed ?? 1);
const folder = mkdtempSync(join(tmpdir(), "bloomjoin-fuzz-"));
process.on("exit", () => rmSync(folder, { recursive: true, force: true }));

// The cases run on a thread, so that this one can tell when one hangs.
const seed = new Int32Array(new SharedArrayBuffer(4));
const workerData = {
  folder,
  seed,
  first,
  cases: Number(values.cases ?? Infinity),
  seconds: Number(values.seconds ?? 600),
};
const fail = (why) => {
  console.error(`${why}\nTo repeat it: npm run fuzz -- --cases 1 --seed ${seed[0]}`);
  process.exit(1);
};
new Worker(new URL("fuzz-cases.js", import.meta.url), { workerData }).on("error", (error) => fail(error.stack));
let last = -1;
setInterval(() => {
  if (seed[0] === last) fail("A case hangs.");
  last = seed[0];
}, HANG_SECONDS * 1000).unref();
