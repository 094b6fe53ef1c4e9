import { BloomjoinError } from "../base/errors.js";
import type { Message } from "../base/message.js";
import { joinMessages, message, option } from "../base/message.js";
import { formatCount, plural, printable, showList } from "../base/printable.js";

const MAX_ROW_LENGTH_SHOWN = 200;

export interface RowDifference {
  /** How many rows, repeats included. */
  readonly count: number;
  /** The first few distinct ones. */
  readonly first: readonly (readonly string[])[];
}

export interface ValidationReport {
  /** Whether the result has exactly the Map join's rows, in any order. */
  readonly ok: boolean;
  readonly expectedColumns: readonly string[];
  readonly actualColumns: readonly string[];
  readonly expectedRows: number;
  readonly actualRows: number;
  /** Rows of the Map join that the result lacks. */
  readonly missing: RowDifference;
  /** Rows of the result that the Map join lacks. */
  readonly extra: RowDifference;
}

function showRow(row: readonly string[]): string {
  const text = JSON.stringify(row);
  return printable(text.length > MAX_ROW_LENGTH_SHOWN ? `${text.slice(0, MAX_ROW_LENGTH_SHOWN)}…` : text);
}

export function describeValid(rows: number): string {
  return `valid: the result has the same ${plural(rows, "row")} as a plain Map join`;
}

export function describeReport(report: ValidationReport): Message {
  const { expectedColumns, actualColumns, expectedRows, actualRows, missing, extra } = report;
  if (report.ok) return describeValid(expectedRows);
  const counts = `${formatCount(missing.count)} missing and ${formatCount(extra.count)} extra`;
  const lines: Message[] = [
    `NOT valid: the result has ${plural(actualRows, "row")} and a plain Map join has ${formatCount(expectedRows)}, with ${counts}`,
  ];
  if (expectedColumns.length !== actualColumns.length) {
    lines.push(`  the result has the columns ${showList(actualColumns)}`);
    lines.push(`  the Map join has ${showList(expectedColumns)}`);
    const selectable = actualColumns.every((name) => expectedColumns.includes(name));
    const select = option("select", selectable ? actualColumns : undefined);
    lines.push(
      message`  check that the order is LEFT RIGHT RESULT; to compare the result's columns only, add ${select}`,
    );
  }
  lines.push(
    ...missing.first.map((row) => `  missing: ${showRow(row)}`),
    ...extra.first.map((row) => `  extra:   ${showRow(row)}`),
  );
  return joinMessages(lines, "\n");
}

/** A join that was asked to validate itself differs from the Map join. */
export class ValidationError extends BloomjoinError {
  override readonly name: string = "ValidationError";
  readonly report: ValidationReport;

  constructor(report: ValidationReport) {
    super(describeReport(report));
    this.report = report;
  }
}
