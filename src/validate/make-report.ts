// Puts a report together from a comparison.

import type { Comparer } from "./comparer.js";
import type { Evidence } from "./find-causes.js";
import type { Lineup } from "./line-up.js";
import { isComplete } from "./line-up.js";
import { referenceColumns } from "./reference-columns.js";
import type { Cause, ColumnReport, ValidationReport } from "./report.js";
import { countChanges } from "./sample-differences.js";

export function reportColumns(
  lineup: Lineup,
  { pair, result }: Comparer,
): Pick<ValidationReport, "columns" | "linedUpBy"> {
  const sources = new Map(lineup.compared.map(({ index, source }) => [index, source]));
  const columns = result.columns.map((name, index): ColumnReport => {
    const source = sources.get(index);
    if (!source) return { name, holds: lineup.ignored.get(index) ?? "unknown" };
    if ("labels" in source) return { name, holds: "indicator" };
    const [[side, column]] = source.from;
    return { name, holds: source.from.length > 1 ? "key" : side, column: pair[side].columns[column] };
  });
  return { linedUpBy: lineup.method, columns };
}

export function makeReport(
  { comparison, sample, pairs }: Evidence,
  causes: readonly Cause[],
  comparer: Comparer,
): ValidationReport {
  const {
    totals,
    attempt: { lineup },
  } = comparison;
  const comparedColumns = lineup.compared.map(({ index }) => comparer.result.columns[index]);
  return {
    ok: comparison.differing === 0 && isComplete(lineup),
    expectedColumns: referenceColumns(comparer.pair).map(({ name }) => name),
    actualColumns: comparer.result.columns,
    ...reportColumns(lineup, comparer),
    missingColumns: lineup.missing,
    comparedColumns,
    expectedRows: totals.expectedRows,
    actualRows: totals.actualRows,
    missing: { count: totals.missing, first: sample.first.missing },
    extra: { count: totals.extra, first: sample.first.extra },
    changed: {
      count: pairs.reduce((sum, { count }) => sum + count, 0),
      isSample: !sample.isWhole,
      columns: countChanges(pairs, comparedColumns),
    },
    causes,
  };
}
