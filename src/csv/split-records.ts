import { type Dialect, WHITESPACE } from "./read-options.js";

export interface TextRecord {
  readonly fields: string[];
  readonly start: number;
  /** Just past the record's line end. */
  readonly end: number;
  /** A quote is left open, or text follows a closing one. */
  readonly malformed: boolean;
}

const LF = 0x0a;
const CR = 0x0d;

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
 * Splits text that is already in memory: the sample from which a layout is detected, and the join's own output.
 * It notes faults and goes on, because detection tries delimiters that are wrong. Blank lines are passed over.
 */
export function* splitRecords(text: string, dialect: Dialect, from = 0): Generator<TextRecord> {
  const spaced = dialect.delimiter === WHITESPACE;
  const [first, second] = spaced ? [0x20, 0x09] : [dialect.delimiter.charCodeAt(0), LF];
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
      for (stop = LF; at < text.length; at++) {
        const code = text.charCodeAt(at);
        if (code === first || code === second || code === LF || code === CR) {
          stop = code;
          break;
        }
      }
      malformed ||= rest > fieldStart && at > rest;
      const blank = at === fieldStart && (spaced || (at === start && stop !== first));
      if (!blank) fields.push(quoted + text.slice(rest, at));
      at++;
    } while (stop !== LF && stop !== CR);
    if (stop === CR && text.charCodeAt(at) === LF) at++;
    if (fields.length > 0) yield { fields, start, end: at, malformed };
  }
}

export function countLineEnds(text: string): number {
  return text.match(/\r\n|\r|\n/g)?.length ?? 0;
}
