import type { Database as Connection } from "better-sqlite3";
import type { IfExists } from "./address.js";
import { borrow, type Database, type Lender, REFERENCED, type Select, type Source } from "./database.js";
import { quoted } from "./sql.js";
import { SqliteSource } from "./sqlite-source.js";

const REFERRERS = `SELECT 1 FROM sqlite_schema AS t, pragma_foreign_key_list(t.name) AS k
  WHERE t.type = 'table' AND k."table" = :table COLLATE NOCASE AND t.name != :table COLLATE NOCASE`;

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

  write(table: string, columns: readonly string[], rows: AsyncIterable<string[][]>, ifExists: IfExists): Promise<void> {
    return borrow(this.#lend, async (db) => {
      const nested = db.inTransaction;
      db.exec(nested ? "SAVEPOINT bloomjoin" : "BEGIN IMMEDIATE");
      try {
        const name = `main.${quoted(table)}`;
        if (ifExists === "replace") {
          if (db.prepare(REFERRERS).get({ table })) throw new Error(REFERENCED);
          db.exec(`DROP TABLE IF EXISTS ${name}`);
        }
        db.exec(
          `CREATE TABLE ${ifExists === "append" ? "IF NOT EXISTS " : ""}${name} (${columns.map((column) => `${quoted(column)} TEXT`)})`,
        );
        const insert = db.prepare(
          `INSERT INTO ${name} (${columns.map(quoted)}) VALUES (${columns.map(() => "nullif(?, '')")})`,
        );
        for await (const batch of rows) for (const row of batch) insert.run(row);
        db.exec(nested ? "RELEASE bloomjoin" : "COMMIT");
      } catch (error) {
        if (db.inTransaction) db.exec(nested ? "ROLLBACK TO bloomjoin; RELEASE bloomjoin" : "ROLLBACK");
        throw error;
      }
    });
  }
}
