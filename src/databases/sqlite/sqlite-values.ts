/** Converts dates and booleans to numbers, as knex does. better-sqlite3 cannot bind them. */
export function bindable(value: unknown): unknown {
  return value instanceof Date || typeof value === "boolean" ? Number(value) : value;
}

export function isBindable(value: unknown): boolean {
  return value === null || value instanceof Uint8Array || ["string", "number", "bigint"].includes(typeof value);
}
