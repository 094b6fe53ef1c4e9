// A small CSV parser for short texts. The kernel's scanner parses whole inputs.
import { CR, LF } from "../base/line-ends.js";
import { type Dialect, WHITESPACE } from "../relation/dialect.js";

export interface TextRecord {
  readonly fields: string[];
  readonly start: number;
  /** Just past the record's line end. */
  readonly end: number;
  /** A quote is left open, or text follows a closing one. */
  readonly malformed: boolean;
}

/** The index of the quote that closes a field, or -1. */
function closingQuote(text: string, from: number, { quote, escape: escaper }: Dialect): number {
  for (let at = text.indexOf(quote, from); at >= 0; at = text.indexOf(quote, at + 1)) {
    if (escaper === quote) {
      if (text[at + 1] !== quote) return at;
      at++;
    } else {
      let run = at;
      while (run > from && text[run - 1] === escaper) run--;
      if ((at - run) % 2 === 0) return at;
    }
  }
  return -1;
}

function withoutEscapes(text: string, escaper: string): string {
  let value = "";
  let from = 0;
  for (let at = text.indexOf(escaper); at >= 0; at = text.indexOf(escaper, at + 2)) {
    value += text.slice(from, at);
    from = at + 1;
  }
  return value + text.slice(from);
}

/**
 * Splits text that is already in memory, such as the sample for layout detection or the join's own output. Malformed
 * records are flagged instead of throwing, because detection also tries wrong delimiters. Blank lines are skipped.
 */
export function* splitRecords(text: string, dialect: Dialect, from = 0): Generator<TextRecord> {
  const spaced = dialect.delimiter === WHITESPACE;
  const delimiter = dialect.delimiter.charCodeAt(0);
  const separators = spaced ? " \t" : `\\x${delimiter.toString(16).padStart(2, "0")}`;
  // A regex is faster than a loop over characters, and V8 would spend a core optimising that loop in every join.
  const plain = new RegExp(`[^${separators}\r\n]*`, "y");
  let at = from;
  while (at < text.length) {
    const start = at;
    const fields: string[] = [];
    let malformed = false;
    let stop: number;
    do {
      const fieldStart = at;
      let quoted = "";
      if (text[at] === dialect.quote) {
        const close = closingQuote(text, at + 1, dialect);
        quoted = withoutEscapes(text.slice(at + 1, close < 0 ? undefined : close), dialect.escape);
        malformed ||= close < 0;
        at = close < 0 ? text.length : close + 1;
      }
      const rest = at;
      plain.lastIndex = at;
      plain.test(text);
      at = plain.lastIndex;
      stop = at < text.length ? text.charCodeAt(at) : LF;
      malformed ||= rest > fieldStart && at > rest;
      const blank = at === fieldStart && (spaced || (at === start && stop !== delimiter));
      if (!blank) fields.push(quoted + text.slice(rest, at));
      at++;
    } while (stop !== LF && stop !== CR);
    if (stop === CR && text.charCodeAt(at) === LF) at++;
    if (fields.length > 0) yield { fields, start, end: at, malformed };
  }
}
