// Growth and memory: ten times each workload, a build side far larger than the limit, one hot key, and a slow reader.
import { spawnSync } from "node:child_process";
import { rmSync } from "node:fs";
import { agreedRows, ours, peer } from "./join-runners.js";
import { COMMAND, ENVIRONMENT, here, printTable, race, runProcess, showRatio, showRun } from "./measure.js";
import { DATA, generate, WORKLOADS, writeRows } from "./workloads.js";

/** Two of these files are over 8 GB, so each case removes its own unless BENCH_KEEP is set. */
function discard(...paths) {
  if (!process.env.BENCH_KEEP) for (const path of paths) rmSync(path);
}

const growth = [];
for (const [name, workload] of Object.entries(WORKLOADS)) {
  const files = generate({ ...workload, buildRows: 10 * workload.buildRows, probeRows: 10 * workload.probeRows });
  const runners = { tenfold: ours(files, "tenfold"), duckdb: peer("duckdb", files) };
  const duckdb = runProcess(runners.duckdb);
  const { once, tenfold } = race({ once: ours(generate(workload)), tenfold: runners.tenfold }, 3);
  const rows = await agreedRows(runners);
  growth.push({
    Workload: name,
    Once: showRun(once),
    "Ten times": showRun(tenfold),
    Growth: showRatio(tenfold.seconds / once.seconds),
    "DuckDB, ten times": showRun(duckdb),
    "Rows, agreeing": rows.toLocaleString("en"),
  });
  discard(files[1]);
}
printTable("Ten times each workload", growth);

const limits = [];
async function compare(label, files, ...options) {
  const runners = { bloomjoin: ours(files, "bloomjoin", ...options), duckdb: peer("duckdb", files) };
  const { bloomjoin, duckdb } = race(runners, 1);
  limits.push({
    Case: label,
    bloomjoin: showRun(bloomjoin),
    "DuckDB, no limit": showRun(duckdb),
    "Rows, agreeing": (await agreedRows(runners)).toLocaleString("en"),
  });
}

const large = generate({ buildRows: 10_000_000, probeRows: 10_000_000, share: 1, padding: 170 });
await compare("A build side of 2 GB, `--memory 128MB`", large, "--build", "left", "--memory", "128MB");
discard(...large);

const hot = writeRows(`${DATA}/hot-r1.csv`, "key,name,region", 1_000_000, (index) => `7,name ${index},north\n`);
const few = writeRows(
  `${DATA}/hot-r2.csv`,
  "order,day,key,amount,quantity,state,note",
  1000,
  (index) => `${index},d,${index % 500},1,1,s,n\n`,
);
await compare("One key a million times, `--memory 128MB`", [hot, few], "--build", "left", "--memory", "128MB");

const script = '"$@" | (sleep 5; cat >/dev/null)';
const args = [
  "-c",
  script,
  "sh",
  process.execPath,
  "--require",
  here("peak-memory.cjs"),
  COMMAND,
  "join",
  ...generate(WORKLOADS.dense),
  "--on",
  "key",
];
const slow = spawnSync("sh", args, {
  env: ENVIRONMENT,
  stdio: ["ignore", "ignore", "inherit", "pipe"],
  encoding: "utf8",
});
limits.push({
  Case: "dense, into a pipe that stalls for 5 s",
  bloomjoin: `${Math.round((Number(slow.output[3]) * 1024) / 1e6)} MB`,
  "DuckDB, no limit": "",
  "Rows, agreeing": "",
});
printTable("Memory", limits);
