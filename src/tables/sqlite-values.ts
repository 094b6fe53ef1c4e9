import type { Database } from "better-sqlite3";

/** As knex binds it: better-sqlite3 itself takes neither dates nor booleans. */
export function bindable(value: unknown): unknown {
  return value instanceof Date || typeof value === "boolean" ? Number(value) : value;
}

export function isBindable(value: unknown): boolean {
  return value === null || value instanceof Uint8Array || ["string", "number", "bigint"].includes(typeof value);
}

const registered = new WeakMap<Database, Set<string>>();

/** Registers a function once a connection, since doing it again would expire every prepared statement. */
export function ensureFunction(
  db: Database,
  name: string,
  safeIntegers: boolean,
  body: (...values: never[]) => number,
): void {
  const names = registered.get(db) ?? new Set();
  if (!names.has(name))
    db.function(name, { varargs: true, directOnly: true, safeIntegers }, body as (...values: unknown[]) => number);
  registered.set(db, names.add(name));
}
