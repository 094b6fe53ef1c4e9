// Creates, opens, drops and lists guards. Given a knex instance, each function returns a promise. Given a
// better-sqlite3 connection, it is synchronous.

import type { Database } from "better-sqlite3";
import type { Knex } from "knex";
import { checkKnownOptions, checkRate, refuse } from "../base/check.js";
import { OptionError } from "../base/errors.js";
import { getEngine, isKnex, withConnection } from "../databases/knex-client.js";
import { DEFAULT_RATE } from "../filters/size-options.js";
import type { GuardInfo } from "../guards/guard-info.js";
import { addEntry, findEntry, listEntries, removeEntry, requireEntry } from "../guards/guard-registry.js";
import { describeTable } from "../guards/guard-schema.js";
import { emptyGuardStats, type GuardStats, SyncGuard, withGuardErrors } from "../guards/sync-guard.js";
import { type Columns, checkColumnNames } from "./column-names.js";
import { Guard } from "./guard.js";

/** A better-sqlite3 `Database`, typed structurally so that its typings are not needed. */
export interface SqliteConnection {
  readonly inTransaction: boolean;
  prepare(sql: string): unknown;
}

export interface GuardOptions {
  /** The false-positive rate when the filter is full. Default 0.01. */
  readonly fpr?: number;
}

type AnyRow = Record<string, unknown>;

function checkNames(table: string, columns: Columns): readonly string[] {
  if (typeof table !== "string") refuse("table", "a name", table);
  return checkColumnNames(columns);
}

function withSqliteConnection<T>(db: Knex | SqliteConnection, work: (connection: Database) => T): T | Promise<T> {
  if (!isKnex(db))
    return work(
      typeof db?.prepare === "function"
        ? (db as Database)
        : refuse("the database", "a knex instance or a better-sqlite3 connection", db),
    );
  if (getEngine(db.client) !== "sqlite") return Promise.reject(new OptionError("guards work on SQLite only"));
  return withConnection(db, work);
}

function open<Row>(
  db: Knex | SqliteConnection,
  table: string,
  make: (connection: Database, stats: GuardStats) => SyncGuard<Row>,
): SyncGuard<Row> | Promise<Guard<Row>> {
  const stats = emptyGuardStats();
  return withSqliteConnection(db, (connection) => {
    const guard = withGuardErrors(table, () => make(connection, stats));
    return isKnex(db)
      ? new Guard(db, {
          table: guard.table,
          columns: guard.columns,
          stats,
          byConnection: new WeakMap([[connection, guard]]),
        })
      : guard;
  }) as SyncGuard<Row> | Promise<Guard<Row>>;
}

function openSyncGuard<Row>(
  connection: Database,
  table: string,
  names: readonly string[],
  stats: GuardStats,
): SyncGuard<Row> {
  const entry = requireEntry(connection, table, names);
  describeTable(connection, table, names);
  return new SyncGuard<Row>(connection, entry.table, entry.columns, stats);
}

/**
 * Guards a table's columns, or opens the guard that is there already, so it can be called at every start.
 *
 * @example
 * const guard = await createGuard(knex, "users", "email");
 * await guard.has("nobody@example.org"); // false, and the table was not read
 */
export function createGuard<Row = AnyRow>(
  db: Knex,
  table: string,
  columns: Columns,
  options?: GuardOptions,
): Promise<Guard<Row>>;
export function createGuard<Row = AnyRow>(
  db: SqliteConnection,
  table: string,
  columns: Columns,
  options?: GuardOptions,
): SyncGuard<Row>;
export function createGuard<Row>(
  db: Knex | SqliteConnection,
  table: string,
  columns: Columns,
  options: GuardOptions = {},
): Promise<Guard<Row>> | SyncGuard<Row> {
  checkKnownOptions("createGuard", options, ["fpr"]);
  const names = checkNames(table, columns);
  const fpr = options.fpr === undefined ? undefined : checkRate("fpr", options.fpr);
  const create = (): Promise<Guard<Row>> | SyncGuard<Row> =>
    open(db, table, (connection, stats) => {
      const existing = findEntry(connection, table, names);
      const hasNewRate = existing !== undefined && existing.fpr !== (fpr ?? existing.fpr);
      if (!existing || hasNewRate)
        connection.transaction(() => addEntry(connection, table, names, fpr ?? DEFAULT_RATE)).immediate();
      const guard = openSyncGuard<Row>(connection, table, names, stats);
      if (hasNewRate) guard.rebuild();
      else if (!connection.readonly) guard.ensureFilter();
      return guard;
    });
  return isKnex(db) ? Promise.resolve().then(create as () => Promise<Guard<Row>>) : create();
}

/** Opens a guard that was created before. It writes nothing, so it works on a read-only database. */
export function openGuard<Row = AnyRow>(db: Knex, table: string, columns: Columns): Promise<Guard<Row>>;
export function openGuard<Row = AnyRow>(db: SqliteConnection, table: string, columns: Columns): SyncGuard<Row>;
export function openGuard<Row>(
  db: Knex | SqliteConnection,
  table: string,
  columns: Columns,
): Promise<Guard<Row>> | SyncGuard<Row> {
  const names = checkNames(table, columns);
  return open(db, table, (connection, stats) => openSyncGuard<Row>(connection, table, names, stats));
}

/**
 * Removes a guard with its triggers and log. Returns false if there was none. Guards that are still open query the
 * table from then on.
 */
export function dropGuard(db: Knex, table: string, columns: Columns): Promise<boolean>;
export function dropGuard(db: SqliteConnection, table: string, columns: Columns): boolean;
export function dropGuard(db: Knex | SqliteConnection, table: string, columns: Columns): Promise<boolean> | boolean {
  const names = checkNames(table, columns);
  return withSqliteConnection(db, (connection) => {
    const drop = connection.transaction(() => {
      const entry = findEntry(connection, table, names);
      if (entry) removeEntry(connection, entry);
      return entry !== undefined;
    });
    return withGuardErrors(table, () => drop.immediate());
  });
}

export function listGuards(db: Knex): Promise<GuardInfo[]>;
export function listGuards(db: SqliteConnection): GuardInfo[];
export function listGuards(db: Knex | SqliteConnection): Promise<GuardInfo[]> | GuardInfo[] {
  return withSqliteConnection(db, (connection) =>
    listEntries(connection).map(({ table, columns, fpr, bytes }) => ({ table, columns, fpr, bytes })),
  );
}
