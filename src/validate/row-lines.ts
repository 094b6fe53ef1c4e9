// A row as one line of text, which a Map can count and a partition can store. Only equal rows give equal lines.

import type { Row } from "./parse-block.js";
import { normaliseNumber } from "./reference-key.js";

const SEPARATOR = "\x1f";
/** Starts a line that is JSON, for a row that joining its values would not tell from others. */
const JSON_MARK = "\x1e";

export function toLine(values: Row): string {
  const line = values.join(SEPARATOR);
  let separators = 0;
  for (let at = line.indexOf(SEPARATOR); at >= 0; at = line.indexOf(SEPARATOR, at + 1)) separators++;
  const isPlain = separators === values.length - 1 && !line.includes("\n") && !line.startsWith(JSON_MARK);
  return isPlain ? line : JSON_MARK + JSON.stringify(values);
}

export function fromLine(line: string): Row {
  return line.startsWith(JSON_MARK) ? JSON.parse(line.slice(1)) : line.split(SEPARATOR);
}

/** The line by which a result's row is compared. */
export function toComparedLine(values: Row, looseNumbers: boolean): string {
  return toLine(looseNumbers ? values.map((value) => normaliseNumber(value) ?? value) : values);
}
