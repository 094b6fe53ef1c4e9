// How the lead changes with the share of R2 that matches. It also draws the chart in docs/.
import { writeFileSync } from "node:fs";
import { renderChart } from "../dist/experiment/chart.js";
import * as Plot from "../dist/experiment/plot-library.js";
import { agreedRows, ours, peer } from "./join-runners.js";
import { here, printTable, race, showRatio } from "./measure.js";
import { generate, WORKLOADS } from "./workloads.js";

const SHARES = [0.001, 0.01, 0.1, 0.3, 1];
const percent = (share) => `${100 * share}%`;

const points = [];
const rows = [];
for (const share of SHARES) {
  const files = generate({ ...WORKLOADS.dense, share });
  const runners = { bloomjoin: ours(files), DuckDB: peer("duckdb", files), Polars: peer("polars", files) };
  const results = Object.entries(race(runners, 3)).map(([name, { seconds }]) => ({ name, share, seconds }));
  await agreedRows(runners);
  points.push(...results);
  const [own, ...peers] = results.map(({ seconds }) => seconds);
  const times = Object.fromEntries(results.map(({ name, seconds }) => [name, `${seconds.toFixed(2)} s`]));
  rows.push({ Matching: percent(share), ...times, "Against the faster": showRatio(Math.min(...peers) / own) });
}
printTable("By matching share: 100,000 rows against 3 million", rows);

const chart = renderChart({
  title: "Time by the share of rows that match",
  subtitle: "100,000 rows against 3 million, CSV in and out, whole process. Lower is better.",
  series: ["bloomjoin", "DuckDB", "Polars"],
  x: { type: "log", label: "Rows of R2 that match", ticks: SHARES, tickFormat: percent },
  y: { label: "Seconds", zero: true, nice: true },
  marks: [Plot.line(points, { x: "share", y: "seconds", stroke: "name", marker: true })],
});
writeFileSync(here("../docs/matching-share.svg"), chart);
