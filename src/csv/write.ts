import { LF } from "../base/line-ends.js";
import type { OutputFormat } from "../relation/dialect.js";
import { PLAIN_CSV, PLAIN_FORMAT } from "../relation/dialect.js";
import { splitRecords } from "./split-records.js";

const QUOTE = 0x22;

/** Whether a spreadsheet would run the value. A signed number is left alone. */
export function isFormula(value: string): boolean {
  return /^[=@\t\r]|^[+-][\d.,]*[^\d.,]/.test(value);
}

export function formatField(value: string, { delimiter, escapeFormulas }: OutputFormat): string {
  // Between spaces an empty field would vanish, and a tab would split one.
  const quoted =
    /["\r\n]/.test(value) || value.includes(delimiter) || (delimiter === " " && (value === "" || value.includes("\t")));
  const text = escapeFormulas && isFormula(value) ? `'${value}` : value;
  return quoted ? `"${text.replaceAll('"', '""')}"` : text;
}

export function formatLine(values: readonly string[], format: OutputFormat = PLAIN_FORMAT): string {
  // A lone empty field needs quotes, or its line would be blank.
  return `${values.map((value) => formatField(value, format)).join(format.delimiter) || '""'}\n`;
}

/** Reads back whole lines that were written with commas. */
export function parseLines(lines: Uint8Array): string[][] {
  const text = Buffer.from(lines.buffer, lines.byteOffset, lines.length).toString();
  return Array.from(splitRecords(text, PLAIN_CSV), ({ fields }) => fields);
}

/** Cuts text that was written here again, so that every chunk ends with a row. Its quotes always come in pairs. */
export async function* inWholeRows(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const held: Buffer[] = [];
  let inside = false;
  for await (const chunk of chunks) {
    for (let at = chunk.indexOf(QUOTE); at >= 0; at = chunk.indexOf(QUOTE, at + 1)) inside = !inside;
    let end = chunk.length;
    for (let quoted = inside; end > 0 && (quoted || chunk[end - 1] !== LF); end--) {
      if (chunk[end - 1] === QUOTE) quoted = !quoted;
    }
    if (end > 0) yield Buffer.concat([...held.splice(0), chunk.subarray(0, end)]);
    held.push(chunk.subarray(end));
  }
}
