// A SQL function that tests a key against a filter. It takes the filter's id, since a blob argument would be copied on
// every call.
import type { Database } from "better-sqlite3";
import { OptionError } from "../../base/errors.js";
import type { KeyPart } from "../../keys/key.js";

export const FILTER_FUNCTION = "bloomjoin_may_contain";

/** Whether a row with these values may be wanted. None of them is NULL, and integers are BigInts. */
export type KeyTest = (parts: readonly KeyPart[]) => boolean;

const testIds = new WeakMap<KeyTest, number>();
const tests = new Map<number, WeakRef<KeyTest>>();
const registry = new FinalizationRegistry<number>((number) => tests.delete(number));
let lastId = 0;

/**
 * Returns the SQL that calls `test` on the expressions in `parts`. The caller must keep a reference to `test` until the
 * query has run.
 */
export function filterCall(test: KeyTest, parts: readonly string[]): string {
  if (!testIds.has(test)) {
    testIds.set(test, ++lastId);
    tests.set(lastId, new WeakRef(test));
    registry.register(test, lastId);
  }
  return `${FILTER_FUNCTION}(${testIds.get(test)}, ${parts})`;
}

function mayContain(number: bigint, ...parts: (KeyPart | null)[]): number {
  const test = tests.get(Number(number))?.deref();
  if (!test)
    throw new OptionError("this query's filter is gone; keep the query builder or the filter until the query has run");
  return !parts.includes(null) && test(parts as KeyPart[]) ? 1 : 0;
}

const prepared = new WeakSet<Database>();

/** Registers the function once per connection. Registering it again would expire every prepared statement. */
export function ensureFilterFunction(db: Database): void {
  if (prepared.has(db)) return;
  db.function(FILTER_FUNCTION, { varargs: true, directOnly: true, safeIntegers: true }, mayContain as () => number);
  prepared.add(db);
}
