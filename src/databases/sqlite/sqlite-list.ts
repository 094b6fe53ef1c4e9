// A list of any length as one bound JSON value, where `IN (?, ?, …)` stops at 32,766.
import { refuse } from "../../base/check.js";
import { bindable } from "./sqlite-values.js";

function toJson(given: unknown): string {
  const value = bindable(given);
  if (value instanceof Uint8Array) return `["${Buffer.from(value).toString("hex")}"]`;
  if (typeof value === "bigint") return String(value);
  if (Number.isNaN(value)) return "null";
  // Always a REAL, as better-sqlite3 binds every number.
  if (typeof value === "number") return Number.isFinite(value) ? value.toExponential() : `${Math.sign(value)}e999`;
  return typeof value === "string" || value === null
    ? JSON.stringify(value)
    : refuse("a key", "a value that SQLite can bind", given);
}

/** Each key is a list of its parts. */
export function listAsJson(keys: Iterable<readonly unknown[]>): string {
  return `[${Array.from(keys, (parts) => `[${parts.map(toJson)}]`)}]`;
}

/** A subquery over that list. Its values have no affinity, so a column converts them as it does bound ones. */
export function selectFromList(parts: number): string {
  const part = (index: number): string =>
    `iif(json_type(value, '$[${index}]') = 'array', unhex(value ->> '$[${index}][0]'), value ->> ${index})`;
  return `SELECT ${Array.from({ length: parts }, (_, index) => part(index))} FROM json_each(?)`;
}
