// One SVG plot per study.
import type { Markish, ScaleOptions } from "@observablehq/plot";
import { formatCount } from "../base/printable.js";
import { FILTER_KINDS } from "../filters/names.js";
import { renderChart } from "./chart.js";
import * as Plot from "./plot-library.js";
import type { OverflowRow, RateRow, SmallFilterRow, ZipfRow } from "./studies.js";

const percent = (share: number): string => `${Number((100 * share).toPrecision(1))}%`;
const powersOfTen = (from: number, to: number): number[] =>
  Array.from({ length: to - from + 1 }, (_, step) => 10 ** (from + step));

function rateAxis(rows: readonly { readonly theory: number }[]): ScaleOptions {
  const lowest = Math.floor(Math.log10(Math.min(...rows.map(({ theory }) => theory).filter((rate) => rate > 0))));
  return {
    type: "log",
    label: "False positives",
    domain: [10 ** lowest, 1],
    ticks: powersOfTen(lowest, 0),
    tickFormat: percent,
  };
}

function theoryAndMeasured<Row extends { readonly rate: number; readonly theory: number }>(
  rows: readonly Row[],
  x: string,
  series: (row: Row) => string,
  lines = rows,
): Markish[] {
  return [
    Plot.line(
      lines.filter(({ theory }) => theory > 0),
      { x, y: "theory", stroke: series, strokeWidth: 1.5 },
    ),
    Plot.dot(
      rows.filter(({ rate }) => rate > 0),
      { x, y: "rate", stroke: series, r: 4 },
    ),
  ];
}

export function plotRates(rows: readonly RateRow[], keys: number): string {
  // Without weights, a weighted filter equals the classic one, and its line would cover the classic one's.
  const shown = rows.filter(({ kind }) => kind !== "weighted");
  return renderChart({
    title: "False positives against size",
    subtitle: `${formatCount(keys)} keys. Lines are theory; circles are measured, one for each hash.`,
    series: FILTER_KINDS.filter((kind) => kind !== "weighted"),
    allSeries: FILTER_KINDS,
    x: { label: "Bits per key, as stored" },
    y: rateAxis(shown),
    marks: theoryAndMeasured(
      shown,
      "bitsPerKey",
      ({ kind }) => kind,
      shown.filter(({ hash }) => hash === "xxh64"),
    ),
  });
}

export function plotSmallFilters(rows: readonly SmallFilterRow[]): string {
  const name = ({ bits }: SmallFilterRow): string => `m = ${formatCount(bits)}`;
  return renderChart({
    title: "False positives as small classic filters fill",
    subtitle: `k = ${rows[0].hashes}. Lines are theory; circles are measured.`,
    series: [...new Set(rows.map(name))],
    x: { label: "Keys added, n" },
    y: rateAxis(rows),
    marks: theoryAndMeasured(rows, "keys", name),
  });
}

export function plotOverflow(rows: readonly OverflowRow[], keys: number): string {
  const series = ["bound", "reached here"];
  const lowest = Math.floor(Math.log10(rows[rows.length - 1].bound));
  return renderChart({
    title: "The chance that any counter reaches j",
    subtitle: `A counting filter of ${formatCount(keys)} keys, sized for 1%. A counter saturates at 15.`,
    series,
    x: { label: "Count, j", ticks: rows.map(({ count }) => count) },
    y: {
      type: "log",
      label: "Upper bound",
      domain: [10 ** lowest, 1],
      ticks: powersOfTen(lowest, 0),
      tickFormat: ".0e",
    },
    marks: [
      Plot.line(rows, { x: "count", y: "bound", stroke: () => series[0], marker: true }),
      Plot.dot(
        rows.filter((row) => row.countersReaching > 0),
        { x: "count", y: "bound", stroke: () => series[1], r: 7 },
      ),
    ],
  });
}

export function plotZipf(rows: readonly ZipfRow[]): string {
  return renderChart({
    title: "Weighted against classic, on Zipf queries",
    subtitle: `Both have ${formatCount(rows[0].bits)} bits, stored weights included. Lines are theory; circles are measured.`,
    series: ["classic", "weighted"],
    allSeries: FILTER_KINDS,
    x: { label: "Zipf exponent of the queries" },
    y: { label: "False positives", zero: true, tickFormat: ".1%" },
    marks: theoryAndMeasured(rows, "exponent", ({ kind }) => kind),
  });
}
