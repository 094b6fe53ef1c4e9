// A SQL function that asks a filter. It takes the filter's number, as a blob argument would be copied on every call.
import type { Database } from "better-sqlite3";
import { OptionError } from "../../base/errors.js";
import type { KeyPart } from "../../keys/key.js";

export const FILTER_FUNCTION = "bloomjoin_may_contain";

/** Whether a row with these values may be wanted. None of them is NULL, and integers are BigInts. */
export type KeyTest = (parts: readonly KeyPart[]) => boolean;

const numbers = new WeakMap<KeyTest, number>();
const tests = new Map<number, WeakRef<KeyTest>>();
const registry = new FinalizationRegistry<number>((number) => tests.delete(number));
let lastNumber = 0;

/** The caller must keep the test alive until the query has run. */
export function filterCall(test: KeyTest, parts: readonly string[]): string {
  if (!numbers.has(test)) {
    numbers.set(test, ++lastNumber);
    tests.set(lastNumber, new WeakRef(test));
    registry.register(test, lastNumber);
  }
  return `${FILTER_FUNCTION}(${numbers.get(test)}, ${parts})`;
}

function mayContain(number: bigint, ...parts: (KeyPart | null)[]): number {
  const test = tests.get(Number(number))?.deref();
  if (!test)
    throw new OptionError("this query's filter is gone; keep the query builder or the filter until the query has run");
  return !parts.includes(null) && test(parts as KeyPart[]) ? 1 : 0;
}

const prepared = new WeakSet<Database>();

/** Once a connection, since registering it again would expire every prepared statement. */
export function ensureFilterFunction(db: Database): void {
  if (prepared.has(db)) return;
  db.function(FILTER_FUNCTION, { varargs: true, directOnly: true, safeIntegers: true }, mayContain as () => number);
  prepared.add(db);
}
