// Growth at ten times each workload.
import { agreedRows, ours, peer } from "./join-runners.js";
import { printTable, race, runProcess, showRatio, showRun } from "./measure.js";
import { discard, generate, WORKLOADS } from "./workloads.js";

const growth = [];
for (const [name, workload] of Object.entries(WORKLOADS)) {
  const files = generate({ ...workload, buildRows: 10 * workload.buildRows, probeRows: 10 * workload.probeRows });
  const runners = { tenfold: ours(files, "tenfold"), duckdb: peer("duckdb", files) };
  const { once, tenfold } = race({ once: ours(generate(workload)), tenfold: runners.tenfold }, 3);
  const duckdb = runProcess(runners.duckdb);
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
