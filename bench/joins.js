import { agreedRows, ours, peer } from "./join-runners.js";
import { printTable, race, runProcess, showRatio, showRun } from "./measure.js";
import { generate, WORKLOADS } from "./workloads.js";

const rows = [];
for (const [name, workload] of Object.entries(WORKLOADS)) {
  const files = generate(workload);
  const racing = { bloomjoin: ours(files), duckdb: peer("duckdb", files), polars: peer("polars", files) };
  const runners = { ...racing, unfiltered: ours(files, "unfiltered", "--no-filter") };
  const { bloomjoin, duckdb, polars } = race(racing);
  const unfiltered = runProcess(runners.unfiltered);
  rows.push({
    Workload: name,
    bloomjoin: showRun(bloomjoin),
    DuckDB: showRun(duckdb),
    Polars: showRun(polars),
    "Against the faster": showRatio(Math.min(duckdb.seconds, polars.seconds) / bloomjoin.seconds),
    "`--no-filter`": showRun(unfiltered),
    "Rows, all agreeing": (await agreedRows(runners)).toLocaleString("en"),
  });
}
printTable("Joins", rows);
