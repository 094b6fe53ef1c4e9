// A validation's report in words.

import type { Message } from "../base/message.js";
import { joinMessages, message, option } from "../base/message.js";
import { formatCount, plural, printable, show, showList } from "../base/printable.js";
import type { Cause, ValidationReport } from "./report.js";

const MAX_ROW_LENGTH_SHOWN = 200;
const MAX_COLUMNS_SHOWN = 20;

const KEY_COMPARISONS: Readonly<Record<string, string>> = {
  numeric: "as numbers",
  ignoreCase: "without case",
  trim: "without the spaces around them",
  normalize: "in one Unicode normal form",
};

function showRow(row: readonly string[]): string {
  const text = JSON.stringify(row);
  return printable(text.length > MAX_ROW_LENGTH_SHOWN ? `${text.slice(0, MAX_ROW_LENGTH_SHOWN)}…` : text);
}

export function describeValid(rows: number): string {
  return `valid: the result has the same ${plural(rows, "row")} as a plain Map join`;
}

/** How the columns were lined up, in one line. */
export function describeColumns({ columns, linedUpBy }: Pick<ValidationReport, "columns" | "linedUpBy">): string {
  const described = columns.slice(0, MAX_COLUMNS_SHOWN).map(({ name, holds, column }) => {
    const what = holds === "key" ? "the key" : holds;
    return `${show(name)} = ${what}${column === undefined || column === name ? "" : ` ${show(column)}`}`;
  });
  const more = columns.length > MAX_COLUMNS_SHOWN ? ` and ${columns.length - MAX_COLUMNS_SHOWN} more` : "";
  return `columns lined up by ${linedUpBy}: ${described.join(", ")}${more}`;
}

function describeCause({ kind, options = {}, columns = [], side }: Cause): string {
  const [name, isOn] = Object.entries(options)[0] ?? [];
  switch (kind) {
    case "join-kind":
      return "it is another kind of join";
    case "empty-keys":
      if (name === "nulls") return "the two differ on which keys are null markers";
      return `empty keys ${isOn ? "matched" : "did not match"} each other`;
    case "key-comparison":
      return `keys were ${isOn ? "" : "not "}compared ${KEY_COMPARISONS[name]}`;
    case "number-spelling":
      return `numbers are spelled differently in ${showList(columns)}`;
    case "fill":
      return "the absent side's columns are filled with a marker";
    case "swapped-columns":
      return "columns of one name hold each other's values; if the tool had the right input first, give the inputs in that order";
    case "first-match":
      return `only the first match in the ${side} input was kept for each key, as a spreadsheet lookup does`;
    case "repeated-rows":
      return "rows were repeated";
    case "distinct-rows":
      return "equal rows were made distinct";
    default:
      return "the result is cut short";
  }
}

function adviseOptions({ options = {} }: Cause): Message {
  const mention = ([name, value]: [string, string | boolean | readonly string[]]): Message =>
    value === false || (typeof value === "object" && value.length === 0)
      ? message`without ${option(name)}`
      : message`with ${option(name, value)}`;
  const mentions = Object.entries(options).map(mention);
  return mentions.length > 0 ? message`; if that was meant, validate ${joinMessages(mentions, " and ")}` : "";
}

/** Each chosen column by name, or by position where its name would not pick it alone. */
function referTo(names: readonly string[], isChosen: (index: number) => boolean): string[] {
  const isUnique = (name: string): boolean => name !== "" && names.indexOf(name) === names.lastIndexOf(name);
  return names.flatMap((name, index) => (isChosen(index) ? (isUnique(name) ? name : String(index + 1)) : []));
}

function adviseOnColumns({
  columns,
  actualColumns,
  expectedColumns,
  missingColumns,
  comparedColumns,
}: ValidationReport): Message[] {
  const unknown = referTo(actualColumns, (index) => columns[index].holds === "unknown");
  if (comparedColumns.length === 0) {
    const counts = `it has ${plural(actualColumns.length, "column")} and the Map join has ${showList(expectedColumns)}`;
    return [
      message`no column could be lined up: ${counts}; check that the order is LEFT RIGHT RESULT, and whether it needs ${option("header", false, "result")}`,
    ];
  }
  const lines: Message[] = [];
  if (unknown.length > 0)
    lines.push(
      message`the inputs have no ${showList(unknown)}; to pass over that, add ${option("ignore", unknown, "result")}`,
    );
  if (missingColumns.length > 0) {
    const present = referTo(expectedColumns, (index) => !missingColumns.includes(expectedColumns[index]));
    lines.push(
      message`the result lacks ${showList(missingColumns)}; to compare its own columns only, add ${option("select", present)}`,
    );
  }
  return lines;
}

export function describeReport(report: ValidationReport): Message {
  const { expectedRows, actualRows, missing, extra, changed, causes } = report;
  if (report.ok) return describeValid(expectedRows);
  const differing = missing.count + extra.count;
  const counts = `${formatCount(missing.count)} missing and ${formatCount(extra.count)} extra`;
  const unexplained = causes.reduce((left, { rows }) => left - rows, differing);
  const lines: Message[] = [
    differing === 0
      ? "NOT valid: the result has other columns than a plain Map join, though its rows agree in those that it shares"
      : `NOT valid: the result has ${plural(actualRows, "row")} and a plain Map join has ${formatCount(expectedRows)}, with ${counts}`,
    ...adviseOnColumns(report),
    ...causes.map((cause) => {
      const share = `${formatCount(cause.rows)} of ${plural(differing, "difference")}`;
      return message`cause of ${share}: ${describeCause(cause)}${adviseOptions(cause)}`;
    }),
  ];
  if (causes.length > 0 && unexplained > 0) lines.push(`no cause was found for the other ${formatCount(unexplained)}`);
  if (changed.count > 0)
    lines.push(
      `${changed.isSample ? "in a sample, " : ""}${plural(changed.count, "missing row")} can be paired with a similar extra one:`,
    );
  for (const { name, count, example } of changed.columns.slice(0, MAX_COLUMNS_SHOWN))
    lines.push(
      `  ${show(name)} differs in ${formatCount(count)}, such as ${show(example.actual)} for ${show(example.expected)}`,
    );
  if (differing > 0) lines.push(`columns: ${showRow(report.comparedColumns)}`);
  lines.push(
    ...missing.first.map((row) => `missing: ${showRow(row)}`),
    ...extra.first.map((row) => `extra:   ${showRow(row)}`),
  );
  return joinMessages(lines, "\n  ");
}
