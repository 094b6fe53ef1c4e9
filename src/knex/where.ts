// Narrows a knex query by a very long list of keys, or by a filter.

import type { Database } from "better-sqlite3";
import type { Knex } from "knex";
import { refuse } from "../check.js";
import type { Filter } from "../filters/filter.js";
import { checkKeyList } from "../filters/key.js";
import { plural } from "../printable.js";
import { clientOf, engineOf } from "../tables/knex-client.js";
import { SqlFilter } from "../tables/sql-filter.js";
import { ensureFilterFunction, FILTER_FUNCTION, filterCall } from "../tables/sqlite-filter.js";
import { listAsJson, selectFromList } from "../tables/sqlite-list.js";
import { type Columns, columnNamesOf } from "./column-names.js";
import type { GuardKey } from "./sync-guard.js";

/** What `createQueryFilter` gives. On SQLite any filter from bloomjoin/filters is one. */
export type QueryFilter = Filter | SqlFilter;

const preparedDialects = new WeakSet<object>();

export function partsOf(keys: Iterable<GuardKey>, count: number): (readonly unknown[])[] {
  return Array.from(checkKeyList(keys), (key) => {
    const parts = Array.isArray(key) ? key : [key];
    return parts.length === count ? parts : refuse("each key", plural(count, "value"), key);
  });
}

/**
 * As `whereIn`, for any number of keys: they go as one parameter.
 *
 * @example
 * const rows = await whereInList(knex("orders"), "customer_id", aMillionIds);
 */
export function whereInList<Builder extends Knex.QueryBuilder>(
  query: Builder,
  columns: Columns,
  keys: Iterable<GuardKey>,
): Builder {
  const names = columnNamesOf(columns);
  const list = partsOf(keys, names.length);
  const engine = engineOf(clientOf(query));
  if (engine === "sqlite")
    return query.whereRaw(`(${names.map(() => "??")}) IN (${selectFromList(names.length)})`, [
      ...names,
      listAsJson(list),
    ]) as Builder;
  // mysql2 writes values into the statement, so there is no limit of parameters to get round.
  if (engine === "mysql") return query.whereIn([...names], list as string[][]) as Builder;
  const arrays = names.map((_, part) => list.map((parts) => parts[part])) as string[][];
  // The server infers an array's type from one column, but not for several, which are therefore compared as text.
  const sql =
    names.length === 1
      ? "?? = ANY(?)"
      : `(${names.map(() => "concat(??)")}) IN (SELECT * FROM unnest(${names.map(() => "?::text[]")}))`;
  return query.whereRaw(sql, [...names, ...arrays]) as Builder;
}

/**
 * knex cannot be told to set up connections once its pool is made, and each transaction has a client of its own. So the
 * dialect itself learns to register the filter function on a connection, just before the first query that calls it.
 */
function prepareDialect(client: Knex.Client): void {
  const dialect = client.constructor.prototype;
  if (preparedDialects.has(dialect)) return;
  preparedDialects.add(dialect);
  const run = dialect._query;
  dialect._query = function (this: unknown, connection: Database, request: { sql?: string }): unknown {
    if (request.sql?.includes(FILTER_FUNCTION)) ensureFilterFunction(connection);
    return run.call(this, connection, request);
  };
}

/**
 * Keeps the rows whose key may be in a filter: all those that are, and a few that are not.
 *
 * @example
 * const candidates = await whereMayBeIn(knex("orders"), "customer_id", filter);
 */
export function whereMayBeIn<Builder extends Knex.QueryBuilder>(
  query: Builder,
  columns: Columns,
  filter: QueryFilter,
): Builder {
  const names = columnNamesOf(columns);
  const client = clientOf(query);
  const fits =
    engineOf(client) === "sqlite"
      ? "mayContain" in Object(filter)
      : filter instanceof SqlFilter && filter.engine === engineOf(client);
  if (!fits)
    refuse("filter", "one from createQueryFilter for this database, or on SQLite one from bloomjoin/filters", filter);
  if ((filter.keyColumns ?? names.length) !== names.length)
    refuse("columns", `${plural(filter.keyColumns as number, "name")}, as the filter's keys have`, columns);
  if (filter instanceof SqlFilter) {
    // Named bindings, as each column is used several times.
    const bindings: Record<string, unknown> = Object.fromEntries(names.map((name, index) => [`c${index}`, name]));
    const bind = (value: unknown): string => {
      const name = `b${Object.keys(bindings).length}`;
      bindings[name] = value;
      return `(:${name})`;
    };
    const condition = filter.predicate(
      names.map((_, index) => `(:c${index}:)`),
      bind,
    );
    return query.whereRaw(`(${condition})`, bindings as Knex.ValueDict) as Builder;
  }
  prepareDialect(client);
  // The condition holds the filter, and so keeps it alive as long as the query and its clones.
  return query.whereRaw(
    Object.assign(
      client.raw(
        filterCall(
          filter,
          names.map(() => "??"),
        ),
        names,
      ),
      { filter },
    ),
  ) as Builder;
}
