// Binds a list of any length as one JSON value. `IN (?, ?, …)` is limited to 32,766 values.
import { refuse } from "../../base/check.js";
import { bindable } from "./sqlite-values.js";

function toJson(given: unknown): string {
  const value = bindable(given);
  if (value instanceof Uint8Array) return `["${Buffer.from(value).toString("hex")}"]`;
  if (typeof value === "bigint") return String(value);
  if (Number.isNaN(value)) return "null";
  // Write every number as a REAL, because that is how better-sqlite3 binds them.
  if (typeof value === "number") return Number.isFinite(value) ? value.toExponential() : `${Math.sign(value)}e999`;
  return typeof value === "string" || value === null
    ? JSON.stringify(value)
    : refuse("a key", "a value that SQLite can bind", given);
}

/** Encodes keys as JSON, with one array of parts per key. */
export function listAsJson(keys: Iterable<readonly unknown[]>): string {
  return `[${Array.from(keys, (parts) => `[${parts.map(toJson)}]`)}]`;
}

/**
 * A subquery over a bound `listAsJson` value. Its results have no affinity, so a column converts them as it does bound
 * parameters.
 */
export function selectFromList(parts: number): string {
  const part = (index: number): string =>
    `iif(json_type(value, '$[${index}]') = 'array', unhex(value ->> '$[${index}][0]'), value ->> ${index})`;
  return `SELECT ${Array.from({ length: parts }, (_, index) => part(index))} FROM json_each(?)`;
}
