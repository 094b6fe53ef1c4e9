// SQLite support, on better-sqlite3. Start with `SqliteDatabase`, which implements `Database` (../shared/database.ts)
// and writes tables. sqlite-source.ts reads them, and pushes down either a key list (sqlite-list.ts) or a filter
// (sqlite-filter.ts).
import type { Database as Connection } from "better-sqlite3";
import {
  borrow,
  type Database,
  describeDependents,
  type Lender,
  parseHexDigits,
  type Select,
  type Source,
  TABLE_REFERENCED_MESSAGE,
} from "../shared/database.js";
import type { IfExists } from "../shared/names.js";
import { quoted } from "../shared/sql.js";
import { SqliteSource } from "./sqlite-source.js";

const REFERRERS = `SELECT 1 FROM sqlite_schema AS t, pragma_foreign_key_list(t.name) AS k
  WHERE t.type = 'table' AND k."table" = :table COLLATE NOCASE AND t.name != :table COLLATE NOCASE`;

/** Returns a function that prepares a row for binding. It decodes `\x01ff` to bytes in binary columns. */
function rowBinder(db: Connection, table: string, columns: readonly string[]): (row: string[]) => unknown[] {
  const declaredType = db
    .prepare("SELECT type FROM pragma_table_info(?, 'main') WHERE name = ? COLLATE NOCASE")
    .pluck();
  const binary = columns.map((name) => /BLOB|BINARY|BYTEA/i.test(String(declaredType.get(table, name))));
  if (!binary.includes(true)) return (row) => row;
  return (row) =>
    row.map((text, index) => {
      const digits = binary[index] ? parseHexDigits(text) : undefined;
      return digits === undefined ? text : Buffer.from(digits, "hex");
    });
}

function rollBack(db: Connection, nested: boolean): void {
  try {
    if (db.inTransaction) db.exec(nested ? "ROLLBACK TO bloomjoin; RELEASE bloomjoin" : "ROLLBACK");
    // Force a read. After an I/O error, SQLite replays its journal only on the next read, and the disk stays full until
    // then.
    db.exec("SELECT 1 FROM main.sqlite_schema LIMIT 1");
  } catch {
    // Ignored: the caller throws the write's original error.
  }
}

export class SqliteDatabase implements Database {
  readonly #lend: Lender<Connection>;

  constructor(lend: Lender<Connection>) {
    this.#lend = lend;
  }

  selectAll(table: string): Select {
    return { sql: `SELECT * FROM ${quoted(table)}`, bindings: [], isWholeTable: true };
  }

  open(select: Select): Promise<Source> {
    return borrow(this.#lend, (db) => new SqliteSource(db, this.#lend, select));
  }

  hasTable(table: string): Promise<boolean> {
    return borrow(
      this.#lend,
      (db) => db.prepare("SELECT 1 FROM sqlite_schema WHERE name = ? COLLATE NOCASE").get(table) !== undefined,
    );
  }

  listDependents(table: string): Promise<string[]> {
    const sql =
      "SELECT type, name FROM sqlite_schema WHERE type IN ('index', 'trigger') AND tbl_name = ? COLLATE NOCASE ORDER BY 1, 2";
    return borrow(this.#lend, (db) => describeDependents(db.prepare(sql).raw().all(table) as unknown[][]));
  }

  write(table: string, columns: readonly string[], rows: AsyncIterable<string[][]>, ifExists: IfExists): Promise<void> {
    return borrow(this.#lend, async (db) => {
      const nested = db.inTransaction;
      db.exec(nested ? "SAVEPOINT bloomjoin" : "BEGIN IMMEDIATE");
      try {
        const name = `main.${quoted(table)}`;
        if (ifExists === "replace") {
          if (db.prepare(REFERRERS).get({ table })) throw new Error(TABLE_REFERENCED_MESSAGE);
          db.exec(`DROP TABLE IF EXISTS ${name}`);
        }
        db.exec(
          `CREATE TABLE ${ifExists === "append" ? "IF NOT EXISTS " : ""}${name} (${columns.map((column) => `${quoted(column)} TEXT`)})`,
        );
        const insert = db.prepare(
          `INSERT INTO ${name} (${columns.map(quoted)}) VALUES (${columns.map(() => "nullif(?, '')")})`,
        );
        const bind = rowBinder(db, table, columns);
        for await (const batch of rows) for (const row of batch) insert.run(bind(row));
        db.exec(nested ? "RELEASE bloomjoin" : "COMMIT");
      } catch (error) {
        rollBack(db, nested);
        throw error;
      }
    });
  }
}
