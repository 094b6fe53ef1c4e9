// Memory: a build side far larger than the limit, one hot key, and a slow reader.
import { spawnSync } from "node:child_process";
import { agreedRows, ours, peer } from "./join-runners.js";
import { COMMAND, ENVIRONMENT, here, printTable, race, showRun } from "./measure.js";
import { DATA, discard, generate, WORKLOADS, writeRows } from "./workloads.js";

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

const whole = generate(WORKLOADS.whole);
await compare("whole", whole);
await compare("whole, `--memory 128MB`", whole, "--memory", "128MB");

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

const script = '"$@" | (sleep 5; wc -l)';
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
  stdio: ["ignore", "pipe", "inherit", "pipe"],
  encoding: "utf8",
});
const piped = Number(slow.stdout) - 1;
if (piped !== WORKLOADS.dense.probeRows) throw new Error(`the pipe got ${piped} rows`);
limits.push({
  Case: "dense, into a pipe that stalls for 5 s",
  bloomjoin: `${Math.round((Number(slow.output[3]) * 1024) / 1e6)} MB`,
  "DuckDB, no limit": "",
  "Rows, agreeing": piped.toLocaleString("en"),
});
printTable("Memory", limits);
