import type { Knex } from "knex";
import { checkKnownOptions, checkRate } from "../check.js";
import { BloomjoinError, OptionError } from "../errors.js";
import { type Key, keyBytes, keyListOf } from "../filters/key.js";
import { SplitBlockFilter } from "../filters/split-block-filter.js";
import { sessionsOf } from "../tables/connect.js";
import { borrow } from "../tables/database.js";
import { engineOf } from "../tables/knex-client.js";
import { DEFAULT_SQL_RATE, SqlFilter } from "../tables/sql-filter.js";
import { partsOf, type QueryFilter } from "./where.js";

/** knex's MySQL client sends bytes as hexadecimal digits, and the rest of the query needs room too. */
const SHARE_OF_PACKET = 0.4;

/**
 * A filter of keys for `whereMayBeIn`, with a hash that this database can compute. A server compares each key with its
 * column's text, so give dates and UUIDs as it prints them.
 *
 * @example
 * const rows = await whereMayBeIn(knex("events"), "user_id", await createQueryFilter(knex, ids));
 */
export async function createQueryFilter(
  knex: Knex,
  keys: Iterable<Key>,
  options: { readonly fpr?: number } = {},
): Promise<QueryFilter> {
  checkKnownOptions("createQueryFilter", options, ["fpr"]);
  const fpr = checkRate("fpr", options.fpr ?? DEFAULT_SQL_RATE);
  const given = keyListOf(keys);
  const keyColumns = given.length === 0 ? undefined : Array.isArray(given[0]) ? given[0].length : 1;
  const list = partsOf(given, keyColumns ?? 1) as Key[];
  if (engineOf(knex.client) === "sqlite") {
    const filter = new SplitBlockFilter({ capacity: list.length, fpr, keyColumns });
    filter.addAll(list);
    return filter;
  }
  if (list.some((parts) => (parts as unknown[]).some((part) => part instanceof Uint8Array))) {
    throw new OptionError("a server's filter takes text and numbers; for binary keys, use whereInList");
  }
  const dialect = await borrow(sessionsOf(knex.client), (session) => session.filterDialect());
  if (!dialect) throw new BloomjoinError("this server's hashes differ from bloomjoin's; use whereInList");
  const filter = new SqlFilter(dialect, keyColumns, list.length, fpr, dialect.mostBytes * SHARE_OF_PACKET);
  for (const parts of list) filter.add(keyBytes(parts));
  return filter;
}
