// The query filter for SQLite. The column's affinity is unknown, so each key is added as given, and also in its
// normalized form (../../guards/guard-key.ts) under each affinity.
import type { Database } from "better-sqlite3";
import type { Knex } from "knex";
import { withConnection } from "../../databases/knex-client.js";
import type { KeyTest } from "../../databases/sqlite/sqlite-filter.js";
import { looksReal } from "../../databases/sqlite/sqlite-text.js";
import type { Filter } from "../../filters/filter.js";
import { SplitBlockFilter } from "../../filters/split-block-filter.js";
import { CHANGES_ON_ROUND_TRIP, NUMBER_LIKE, normalizeStoredValue } from "../../guards/guard-key.js";
import { type KeyPart, keyBytes } from "../../keys/key.js";
import { combinations } from "./key-comparison.js";

/** The filters from `createSqliteFilter`, which hold normalized keys. */
const normalizedFilters = new WeakSet<Filter>();
const rowTests = new WeakMap<Filter, KeyTest>();

/**
 * Normalizes a value as a guard does, and drops a trailing `.0`. A TEXT column holds the number 7 as `7.0`, since
 * better-sqlite3 binds every number as a REAL.
 */
function normalize(value: KeyPart): KeyPart {
  const form = normalizeStoredValue(value);
  return typeof form === "string" && form.endsWith(".0") ? form.slice(0, -2) : form;
}

/** Whether a column's affinity may convert the value to one with a different normalized form. */
function mayConvert(value: KeyPart): boolean {
  if (typeof value === "string")
    return CHANGES_ON_ROUND_TRIP.test(value) || (NUMBER_LIKE.test(value) && !/^[1-9]\d{0,13}$/.test(value));
  if (typeof value === "bigint") return BigInt.asIntN(64, value) === value && !Number.isSafeInteger(Number(value));
  return typeof value === "number" && !(Number.isInteger(value) && Math.abs(value) < 1e14 && !Object.is(value, -0));
}

export async function createSqliteFilter(
  knex: Knex,
  keys: readonly (readonly KeyPart[])[],
  keyColumns: number | undefined,
  fpr: number,
): Promise<Filter> {
  // Validate the keys: `keyBytes` throws on any value that cannot be one.
  for (const parts of keys) keyBytes(parts);
  // Only SQLite can tell how it prints and reads numbers, and its versions differ.
  const conversions = new Map<KeyPart, (KeyPart | null)[]>();
  const convertible = keys.flatMap((parts) => parts.filter(mayConvert));
  if (convertible.length > 0) {
    await withConnection(knex, (db: Database) => {
      const convert = db.prepare("SELECT CAST(:value AS TEXT), CAST(:value AS NUMERIC), CAST(:value AS REAL)");
      for (const value of convertible) conversions.set(value, convert.raw().safeIntegers().get({ value }) as KeyPart[]);
    });
  }
  const listForms = (value: KeyPart): KeyPart[] => [
    ...new Set([value, ...(conversions.get(value) ?? [])].filter((each) => each !== null).map(normalize)),
  ];
  const entries = keys.flatMap((parts) => {
    const forms = combinations(parts.map(listForms));
    return forms[0].every((form, index) => form === parts[index] || form === String(parts[index]))
      ? forms
      : [parts, ...forms];
  });
  const filter = new SplitBlockFilter({ capacity: entries.length, fpr, keyColumns });
  filter.addAll(entries);
  normalizedFilters.add(filter);
  return filter;
}

/**
 * The values to try in a filter that holds unnormalized keys. Text that looks like a REAL is also tried as a number.
 */
function spellings(value: KeyPart): KeyPart[] {
  return typeof value === "string" && looksReal(value) ? [value, Number(value.replace("Inf", "Infinity"))] : [value];
}

/** The row test for a filter. It is cached, and lives as long as the filter. */
export function rowTestFor(filter: Filter): KeyTest {
  const ask: KeyTest = (parts) => filter.mayContain(parts.length === 1 ? parts[0] : parts);
  const test: KeyTest =
    rowTests.get(filter) ??
    (normalizedFilters.has(filter)
      ? (parts) => ask(parts.map(normalize)) || ask(parts)
      : (parts) => combinations(parts.map(spellings)).some(ask));
  rowTests.set(filter, test);
  return test;
}
