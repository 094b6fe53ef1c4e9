// Finds where quotes open and close. That is all that validation works out about them itself: csv-parse reads the values.
import type { Dialect } from "../relation/dialect.js";
import { WHITESPACE } from "../relation/dialect.js";

export function isSeparator(char: string, { delimiter }: Dialect): boolean {
  return (
    char === "\n" || char === "\r" || (delimiter === WHITESPACE ? char === " " || char === "\t" : char === delimiter)
  );
}

/** The index just past the quote that closes the one at `open`, or Infinity if none does. */
function findClose(text: string, open: number, { quote, escape: escaper }: Dialect): number {
  if (escaper === quote) {
    let at = text.indexOf(quote, open + 1);
    while (at >= 0 && text[at + 1] === quote) at = text.indexOf(quote, at + 2);
    return at < 0 ? Infinity : at + 1;
  }
  for (let at = open + 1; at < text.length; at += text[at] === escaper ? 2 : 1) if (text[at] === quote) return at + 1;
  return Infinity;
}

/** The start and the end of each quoted field, in turn. `text` must begin at a record's start. */
export function findQuotedSpans(text: string, dialect: Dialect): number[] {
  const spans: number[] = [];
  for (let at = dialect.quote ? text.indexOf(dialect.quote) : -1; at >= 0; ) {
    // A quote opens a field only at its start. Elsewhere it is text, as in `5" nail`.
    const opens = at === 0 || isSeparator(text[at - 1], dialect);
    const end = opens ? findClose(text, at, dialect) : at + 1;
    if (opens) spans.push(at, end);
    at = text.indexOf(dialect.quote, end);
  }
  return spans;
}
