import { writeFileSync } from "node:fs";
import { renderChart } from "../dist/experiment/chart.js";
import * as Plot from "../dist/experiment/plot-library.js";
import { agreedRows, ours, peer } from "./join-runners.js";
import { here, printTable, race, showRatio, showRun } from "./measure.js";
import { generate, WORKLOADS } from "./workloads.js";

const rows = [];
const bars = [];
for (const [name, workload] of Object.entries(WORKLOADS)) {
  const files = generate(workload);
  const runners = {
    bloomjoin: ours(files),
    duckdb: peer("duckdb", files),
    polars: peer("polars", files),
    unfiltered: ours(files, "unfiltered", "--no-filter"),
  };
  const { bloomjoin, duckdb, polars, unfiltered } = race(runners);
  for (const [tool, { seconds }] of Object.entries({ bloomjoin, DuckDB: duckdb, Polars: polars }))
    bars.push({ name, tool, seconds });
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

const tools = ["bloomjoin", "DuckDB", "Polars"];
const place = { x: "seconds", y: "tool", fy: "name" };
const chart = renderChart({
  title: "Time for five joins",
  subtitle: "CSV in and out, whole process, on two cores. Shorter is better.",
  series: tools,
  x: { label: "Seconds", nice: true },
  y: { axis: null, grid: false, domain: tools },
  fy: { label: null, axis: "left", domain: Object.keys(WORKLOADS), padding: 0.2 },
  marks: [
    Plot.barX(bars, { ...place, fill: "tool" }),
    Plot.text(bars, { ...place, text: ({ seconds }) => seconds.toFixed(1), textAnchor: "start", dx: 4 }),
  ],
});
writeFileSync(here("../docs/joins.svg"), chart);
