// The registry of guards. Each guard adds its own triggers and change log, all named `bloomjoin_guard_<id>_…`.

// The filter comes last, so that SQLite can read the other columns without walking its pages.
export const statements = [
  `CREATE TABLE IF NOT EXISTS bloomjoin_guards (
    id INTEGER PRIMARY KEY,
    table_name TEXT NOT NULL,
    column_names TEXT NOT NULL,
    fpr REAL NOT NULL,
    capacity INTEGER,
    seq INTEGER,
    nonce INTEGER,
    filter BLOB,
    UNIQUE (table_name, column_names)
  )`,
];

export async function up(knex) {
  for (const statement of statements) await knex.raw(statement);
}

export async function down(knex) {
  const objects = await knex.raw(
    "SELECT type, name FROM sqlite_schema WHERE type IN ('trigger', 'table') AND name GLOB 'bloomjoin_guard_[0-9]*' ORDER BY type DESC",
  );
  for (const { type, name } of objects) await knex.raw(`DROP ${type} "${name.replaceAll('"', '""')}"`);
  await knex.raw("DROP TABLE IF EXISTS bloomjoin_guards");
}
