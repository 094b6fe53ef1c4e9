// Joins whose keys repeat, are popular or composite, whose rows are long, or that keep unmatched rows.
import { agreedRows, ours, peer } from "./join-runners.js";
import { printTable, race, showRatio, showRun } from "./measure.js";
import { generateShape, SHAPES } from "./shape-workloads.js";
import { discard } from "./workloads.js";

const rows = [];
for (const [name, { on = "key", how = "inner" }] of Object.entries(SHAPES)) {
  const files = generateShape(name);
  const runners = {
    bloomjoin: ours(files, "bloomjoin", "--how", how, ...(on === "key" ? [] : ["--on", "day"])),
    duckdb: peer("duckdb", files, on, how),
    polars: peer("polars", files, on, how),
  };
  const { bloomjoin, duckdb, polars } = race(runners, 3);
  rows.push({
    Shape: name,
    bloomjoin: showRun(bloomjoin),
    DuckDB: showRun(duckdb),
    Polars: showRun(polars),
    "Against the faster": showRatio(Math.min(duckdb.seconds, polars.seconds) / bloomjoin.seconds),
    "Rows, all agreeing": (await agreedRows(runners)).toLocaleString("en"),
  });
  discard(...files);
}
printTable("Other shapes", rows);
