// A SQL function that asks a filter. It takes the filter's number, as a blob argument would be copied on every call.
import type { Database } from "better-sqlite3";
import { OptionError } from "../errors.js";
import type { Filter } from "../filters/filter.js";
import type { KeyPart } from "../filters/key.js";

export const FILTER_FUNCTION = "bloomjoin_may_contain";

const numbers = new WeakMap<Filter, number>();
const filters = new Map<number, WeakRef<Filter>>();
const registry = new FinalizationRegistry<number>((number) => filters.delete(number));
let lastNumber = 0;

/** The caller must keep the filter alive until the query has run. */
export function filterCall(filter: Filter, parts: readonly string[]): string {
  if (!numbers.has(filter)) {
    numbers.set(filter, ++lastNumber);
    filters.set(lastNumber, new WeakRef(filter));
    registry.register(filter, lastNumber);
  }
  return `${FILTER_FUNCTION}(${numbers.get(filter)}, ${parts})`;
}

function mayContain(number: bigint, ...parts: (KeyPart | null)[]): number {
  const filter = filters.get(Number(number))?.deref();
  if (!filter)
    throw new OptionError("this query's filter is gone; keep the query builder or the filter until the query has run");
  if (parts.includes(null)) return 0;
  return filter.mayContain(parts.length === 1 ? (parts[0] as KeyPart) : (parts as KeyPart[])) ? 1 : 0;
}

const prepared = new WeakSet<Database>();

/** Once a connection, since registering it again would expire every prepared statement. */
export function ensureFilterFunction(db: Database): void {
  if (prepared.has(db)) return;
  db.function(FILTER_FUNCTION, { varargs: true, directOnly: true, safeIntegers: true }, mayContain as () => number);
  prepared.add(db);
}
