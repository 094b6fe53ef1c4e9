import type { Database } from "better-sqlite3";
import type { Knex } from "knex";
import { type Migration, migrations } from "../../migrations/index.js";
import { GuardError, OptionError } from "../base/errors.js";
import { show } from "../base/printable.js";
import { engineOf, withConnection } from "../databases/knex-client.js";
import { selectAll } from "../guards/guard-schema.js";

const TABLE = "bloomjoin_migrations";

const migrationSource: Knex.MigrationSource<Migration> = {
  getMigrations: async () => [...migrations],
  getMigrationName: ({ name }) => name,
  getMigration: async (migration) => migration,
};

/** Creates or upgrades the plugin's tables, apart from the application's migrations. `createGuard` does it when needed. */
export async function migrateUp(knex: Knex): Promise<void> {
  if (engineOf(knex.client) !== "sqlite") throw new OptionError("guards work on SQLite only");
  // One transaction, since knex's own migrator fails when two callers start on a new database together.
  await withConnection(knex, (db: Database) => {
    if (pendingMigrations(db).length > 0) db.transaction(() => migrateConnection(db)).immediate();
  });
}

/** Removes every guard, with its triggers and log, and all of the plugin's tables. */
export async function migrateDown(knex: Knex): Promise<void> {
  await knex.migrate.rollback({ migrationSource, tableName: TABLE }, true);
  for (const table of [TABLE, `${TABLE}_lock`]) await knex.raw(`DROP TABLE IF EXISTS ${table}`);
}

/** @internal The migrations that the database lacks. It throws if the database has one from a later release. */
export function pendingMigrations(db: Database): Migration[] {
  const exists = selectAll(db, "SELECT 1 FROM main.sqlite_schema WHERE name = ?", TABLE).length > 0;
  const applied = exists
    ? selectAll<{ name: string }>(db, `SELECT name FROM main.${TABLE}`).map(({ name }) => name)
    : [];
  const unknown = applied.find((name) => !migrations.some((migration) => migration.name === name));
  if (unknown !== undefined)
    throw new GuardError(`a later bloomjoin has migrated this database (${show(unknown)}); upgrade to use its guards`);
  return migrations.filter(({ name }) => !applied.includes(name));
}

/** @internal Runs the pending migrations, and records them as knex would. Call it inside a transaction. */
export function migrateConnection(db: Database): void {
  for (const { name, statements } of pendingMigrations(db)) {
    db.exec(
      `CREATE TABLE IF NOT EXISTS ${TABLE} (id integer not null primary key autoincrement, name varchar(255), batch integer, migration_time datetime)`,
    );
    for (const statement of statements) db.exec(statement);
    db.prepare(
      `INSERT INTO main.${TABLE} (name, batch, migration_time) SELECT ?, coalesce(max(batch), 0) + 1, ? FROM main.${TABLE}`,
    ).run(name, Date.now());
  }
}
