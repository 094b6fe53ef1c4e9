import { agreedRows, ours, peer } from "./join-runners.js";
import { printTable, race, showRatio, showRun } from "./measure.js";
import { generate, WORKLOADS } from "./workloads.js";

const rows = [];
for (const [name, workload] of Object.entries(WORKLOADS)) {
  const files = generate(workload);
  const runners = {
    bloomjoin: ours(files),
    unfiltered: ours(files, "unfiltered", "--no-filter"),
    duckdb: peer("duckdb", files),
    polars: peer("polars", files),
  };
  if (process.env.BENCH_QUICK) delete runners.unfiltered;
  const { bloomjoin, unfiltered, duckdb, polars } = race(runners);
  rows.push({
    Workload: name,
    bloomjoin: showRun(bloomjoin),
    DuckDB: showRun(duckdb),
    Polars: showRun(polars),
    "Against the faster": showRatio(Math.min(duckdb.seconds, polars.seconds) / bloomjoin.seconds),
    "`--no-filter`": unfiltered ? showRun(unfiltered) : "",
    "Rows, all agreeing": (await agreedRows(runners)).toLocaleString("en"),
  });
}
printTable("Joins", rows);
