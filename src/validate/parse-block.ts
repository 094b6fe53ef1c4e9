// Reads the rows of a block of whole records.
//
// csv-parse reads every record that has a quoted field. Any other line is simply cut at its delimiters, which is many
// times faster, and which the fuzzer holds equal to csv-parse.

import { parse } from "csv-parse/sync";
import type { Borrowed } from "../base/bytes.js";
import { countLineEnds } from "../base/line-ends.js";
import type { Fault } from "../csv/faults.js";
import { MAX_RECORD_BYTES } from "../csv/limits.js";
import { looksLikeSeveralRows } from "../csv/swallowed-rows.js";
import type { Dialect } from "../relation/dialect.js";
import { WHITESPACE } from "../relation/dialect.js";
import type { CsvText } from "../relation/relation.js";
import { decodeText } from "./decode-text.js";
import { findQuotedSpans, isSeparator } from "./quoted-spans.js";
import type { LineSource, Row } from "./row-lines.js";
import { toLine } from "./row-lines.js";

/** What a thread needs to know of a text, as plain data. */
export interface BlockFormat extends Pick<CsvText, "dialect" | "fields" | "fieldOfColumn"> {
  readonly pad: boolean;
}

/** One row, valid only during the call that gets it. Values are cut from the text only when they are asked for. */
export interface RowView extends LineSource {
  get(column: number): string;
  toArray(): Row;
}

export interface BlockOutcome {
  /** The line ends in the block, or those before its faulty record. */
  readonly lines: number;
  readonly fault?: Fault;
  /** The line ends before the first record that may have swallowed rows. */
  readonly swallowedAfter?: number;
}

interface TextRecord {
  readonly start: number;
  readonly end: number;
  readonly isQuoted: boolean;
  /** Whether a line end lies inside its quotes. */
  readonly hasLines: boolean;
  readonly fault?: Fault;
}

/** `indexOf` for rising positions. It remembers its last answer, so a character that is rare costs one search. */
function createFinder(text: string, char: string): (from: number) => number {
  let found = -1;
  return (from) => {
    if (found < from) found = text.indexOf(char, from);
    if (found < 0) found = text.length;
    return found;
  };
}

/** Leaves out empty lines. A record with a fault in its quotes is the last. */
function findRecords(text: string, dialect: Dialect): TextRecord[] {
  const [nextLf, nextCr] = [createFinder(text, "\n"), createFinder(text, "\r")];
  const spans = findQuotedSpans(text, dialect);
  const records: TextRecord[] = [];
  for (let start = 0, span = 0; start < text.length; ) {
    const firstSpan = span;
    const firstLineEnd = Math.min(nextLf(start), nextCr(start));
    let end = firstLineEnd;
    let fault: Fault | undefined;
    for (; span < spans.length && spans[span] < end && !fault; span += 2) {
      const close = spans[span + 1];
      end = close > text.length ? text.length : Math.min(nextLf(close), nextCr(close));
      if (close > text.length) fault = { kind: "unclosed-quote" };
      else if (close < text.length && !isSeparator(text[close], dialect)) fault = { kind: "stray-quote" };
    }
    if (end - start >= MAX_RECORD_BYTES && fault?.kind !== "stray-quote") fault = { kind: "too-long" };
    if (end > start) records.push({ start, end, isQuoted: span > firstSpan, hasLines: end > firstLineEnd, fault });
    if (fault) break;
    start = end + 1;
  }
  return records;
}

/** The fields of each line of `text` that is not empty. */
export function readWithCsvParse(text: string, { delimiter, quote, escape: escaper }: Dialect): string[][] {
  const spaced = delimiter === WHITESPACE;
  const records: (string | null)[][] = parse(text, {
    delimiter: spaced ? [" ", "\t"] : delimiter,
    quote: quote || null,
    escape: escaper || null,
    record_delimiter: ["\n", "\r"],
    relax_quotes: true,
    relax_column_count: true,
    skip_empty_lines: true,
    // Null stands for the nothing between two spaces.
    cast: spaced && ((value, context) => (value === "" && !context.quoting ? null : value)),
  });
  return (spaced ? records.map((fields) => fields.filter((value) => value !== null)) : records) as string[][];
}

/** The short cut, for a line with no quoted field. */
export function splitPlainLine(line: string, { delimiter }: Dialect): string[] {
  return delimiter === WHITESPACE ? line.split(/[ \t]+/).filter((value) => value !== "") : line.split(delimiter);
}

class BlockRow implements RowView {
  /** The fields, when the record had to be split. */
  values: readonly string[] | undefined;
  /** Otherwise field i lies after `bounds[i]` and before `bounds[i + 1]`. */
  readonly bounds: number[] = [];
  readonly #text: string;
  readonly #fieldOfColumn: readonly number[];
  /** Whether a field that was not quoted is already as `toLine` writes it. */
  readonly #isLikeLines: boolean;

  constructor(text: string, { fieldOfColumn, dialect }: BlockFormat) {
    this.#text = text;
    this.#fieldOfColumn = fieldOfColumn;
    this.#isLikeLines = dialect.delimiter === "," && dialect.quote === '"';
  }

  get(column: number): string {
    const field = this.#fieldOfColumn[column];
    return this.values ? (this.values[field] ?? "") : this.#text.slice(this.bounds[field] + 1, this.bounds[field + 1]);
  }

  toArray(): Row {
    return this.#fieldOfColumn.map((_, column) => this.get(column));
  }

  toLine(columns: readonly number[]): string {
    if (this.values || !this.#isLikeLines) return toLine(columns.map((column) => this.get(column)));
    const fields = this.#fieldOfColumn;
    let line = "";
    // Neighbouring fields are cut from the text together.
    for (let first = 0, last = 0; last < columns.length; last++) {
      if (last + 1 < columns.length && fields[columns[last + 1]] === fields[columns[last]] + 1) continue;
      line += `${this.#text.slice(this.bounds[fields[columns[first]]] + 1, this.bounds[fields[columns[last]] + 1])},`;
      first = last + 1;
    }
    return line;
  }
}

/** Calls `onRow` for each row up to the first faulty one. */
export function parseBlock(block: Borrowed, format: BlockFormat, onRow: (row: RowView) => void): BlockOutcome {
  const { dialect, fields, fieldOfColumn, pad } = format;
  const text = decodeText(block);
  const records = findRecords(text, dialect);
  const quoted = records
    .filter(({ isQuoted, fault }) => isQuoted && !fault)
    .map(({ start, end }) => text.slice(start, end));
  const parsed = quoted.length > 0 ? readWithCsvParse(quoted.join("\n"), dialect) : [];
  if (parsed.length !== quoted.length) throw new Error("validation and csv-parse disagree on where a record ends");

  const row = new BlockRow(text, format);
  const nextDelimiter = createFinder(text, dialect.delimiter);
  const needsSplitting = dialect.delimiter === WHITESPACE || fields !== fieldOfColumn.length;
  /** Notes where a line's fields lie, and returns their number. */
  const markFields = (start: number, end: number): number => {
    let count = 0;
    for (let at = start - 1; at < end; at = nextDelimiter(at + 1)) row.bounds[count++] = at;
    row.bounds[count] = end;
    return count;
  };
  let nextParsed = 0;
  for (const { start, end, isQuoted, fault } of records) {
    if (fault) return { fault, lines: countLineEnds(text.slice(0, start)) };
    row.values = undefined;
    if (isQuoted || needsSplitting || markFields(start, end) !== fields) {
      const values = isQuoted ? parsed[nextParsed++] : splitPlainLine(text.slice(start, end), dialect);
      const isBlank = !isQuoted && values.length === 1 && fields > 1 && /^[ \t]*$/.test(values[0]);
      if (values.length === 0 || isBlank) continue;
      const hasExtraValue = values.findLastIndex((value) => value !== "") >= fieldOfColumn.length;
      if (hasExtraValue || (values.length !== fields && !pad)) {
        const ragged = { kind: "ragged", found: values.length, expected: fields } as const;
        return { fault: ragged, lines: countLineEnds(text.slice(0, start)) };
      }
      row.values = values;
    }
    onRow(row);
  }
  const swallowed = records.find(
    ({ start, end, hasLines }) => hasLines && looksLikeSeveralRows(text.slice(start, end), dialect, fields),
  );
  return { lines: countLineEnds(text), swallowedAfter: swallowed && countLineEnds(text.slice(0, swallowed.start)) };
}
