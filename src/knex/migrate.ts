import type { Database } from "better-sqlite3";
import type { Knex } from "knex";
import { type Migration, migrations } from "../../migrations/index.js";
import { OptionError } from "../base/errors.js";
import { getEngine, withConnection } from "../databases/knex-client.js";
import { MIGRATIONS_TABLE, migrateConnection, pendingMigrations } from "../guards/migrations.js";

const migrationSource: Knex.MigrationSource<Migration> = {
  getMigrations: async () => [...migrations],
  getMigrationName: ({ name }) => name,
  getMigration: async (migration) => migration,
};

/**
 * Creates or upgrades the plugin's tables, separately from the application's migrations. `createGuard` does this when
 * needed.
 */
export async function migrateUp(knex: Knex): Promise<void> {
  if (getEngine(knex.client) !== "sqlite") throw new OptionError("guards work on SQLite only");
  // One transaction, since knex's own migrator fails when two callers start on a new database together.
  await withConnection(knex, (db: Database) => {
    if (pendingMigrations(db).length > 0) db.transaction(() => migrateConnection(db)).immediate();
  });
}

/** Removes every guard, with its triggers and log, and all of the plugin's tables. */
export async function migrateDown(knex: Knex): Promise<void> {
  await knex.migrate.rollback({ migrationSource, tableName: MIGRATIONS_TABLE }, true);
  for (const table of [MIGRATIONS_TABLE, `${MIGRATIONS_TABLE}_lock`]) await knex.raw(`DROP TABLE IF EXISTS ${table}`);
}
