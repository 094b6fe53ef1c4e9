/** As knex binds it: better-sqlite3 itself takes neither dates nor booleans. */
export function bindable(value: unknown): unknown {
  return value instanceof Date || typeof value === "boolean" ? Number(value) : value;
}

export function isBindable(value: unknown): boolean {
  return value === null || value instanceof Uint8Array || ["string", "number", "bigint"].includes(typeof value);
}
