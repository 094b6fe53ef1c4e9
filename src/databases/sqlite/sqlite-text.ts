// Converts between SQLite's typed values and the text that a join compares and writes.
import { isInt64 } from "../shared/sql.js";

const MAX_CONCAT_ARGUMENTS = 100;

/** The SQL for a column's text: numbers as SQLite prints them, a blob as `\x` and hex digits, and NULL as empty. */
export function textSql(column: string): string {
  return `iif(typeof(${column}) = 'blob', '\\x' || lower(hex(${column})), coalesce(CAST(${column} AS TEXT), ''))`;
}

/** The SQL for a whole row as one CSV line. Passing one value to JavaScript costs far less than passing many. */
export function csvLineSql(columns: readonly string[]): string {
  let parts = columns.map((column) => `'"' || replace(${textSql(column)}, '"', '""') || '"'`);
  while (parts.length > 1) {
    const all = parts;
    const groups = Array.from(
      { length: Math.ceil(all.length / MAX_CONCAT_ARGUMENTS) },
      (_, group) => group * MAX_CONCAT_ARGUMENTS,
    );
    parts = groups.map((first) => `concat_ws(',', ${all.slice(first, first + MAX_CONCAT_ARGUMENTS)})`);
  }
  return `${parts[0]} || char(10)`;
}

/** Whether SQLite could have printed this for a REAL. */
export function looksReal(text: string): boolean {
  return /^-?(\d+\.\d+(e[+-]\d+)?|Inf)$/.test(text);
}

/** The values that `textSql` turns into this text. */
export function valuesForText(text: string): (string | number | bigint | Uint8Array)[] {
  if (isInt64(text)) return [text, BigInt(text)];
  if (/^\\x([0-9a-f]{2})*$/.test(text)) return [text, Buffer.from(text.slice(2), "hex")];
  return looksReal(text) ? [text, Number(text.replace("Inf", "Infinity"))] : [text];
}
