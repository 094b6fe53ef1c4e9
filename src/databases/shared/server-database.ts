// The `Database` for PostgreSQL and MySQL. It writes tables itself, and leaves reading to server-source.ts.
import { isAbandoned, uniqueName } from "../../runtime/unique-name.js";
import type { Workspace } from "../../runtime/workspace.js";
import {
  borrow,
  type Database,
  describeDependents,
  type Lender,
  parseHexDigits,
  type Select,
  type Source,
  TABLE_REFERENCED_MESSAGE,
} from "./database.js";
import type { IfExists } from "./names.js";
import { ServerSource } from "./server-source.js";
import type { Session } from "./session.js";

/** Maximum parameters per INSERT, well below both servers' limit of 65,535. */
const MAX_PARAMETERS = 10_000;

type Rows = AsyncIterable<string[][]>;

/** Splits `schema.table` into its parts. The schema is optional. */
function splitTableName(table: string): string[] {
  return (
    /^(?:([^.]+)\.)?(.+)$/s
      .exec(table)
      ?.slice(1)
      .filter((part) => part !== undefined) ?? [table]
  );
}

/** Inserts the rows in batches. In the columns flagged in `binary`, `\x01ff` is decoded to bytes. */
async function insertRows(
  session: Session,
  name: string,
  columns: readonly string[],
  rows: Rows,
  binary: readonly boolean[] = [],
): Promise<void> {
  const rowsPerInsert = Math.max(1, Math.floor(MAX_PARAMETERS / columns.length));
  for await (const batch of rows) {
    for (let first = 0; first < batch.length; first += rowsPerInsert) {
      const values: unknown[] = [];
      const bind = session.bindTo(values);
      const bindValue = (value: string, index: number): string => {
        const digits = binary[index] ? parseHexDigits(value) : undefined;
        return digits === undefined ? session.bindText(bind, value || null) : `UNHEX(${bind(digits)})`;
      };
      const tuples = batch.slice(first, first + rowsPerInsert).map((row) => `(${row.map(bindValue)})`);
      await session.run(`INSERT INTO ${name} (${columns.map(session.quote)}) VALUES ${tuples}`, values);
    }
  }
}

/** PostgreSQL or MySQL. */
export class ServerDatabase implements Database {
  readonly #lend: Lender<Session>;
  readonly #quote: (name: string) => string;
  readonly #nested: boolean;
  readonly #workspace: Workspace;

  /** `nested` says that the connection is inside the application's transaction. */
  constructor(lend: Lender<Session>, quote: (name: string) => string, nested: boolean, workspace: Workspace) {
    this.#lend = lend;
    this.#quote = quote;
    this.#nested = nested;
    this.#workspace = workspace;
  }

  #quoteName(parts: readonly string[]): string {
    return parts.map(this.#quote).join(".");
  }

  selectAll(table: string): Select {
    return { sql: `SELECT * FROM ${this.#quoteName(splitTableName(table))}`, bindings: [], isWholeTable: true };
  }

  open(select: Select): Promise<Source> {
    return ServerSource.open(this.#lend, select, this.#workspace);
  }

  hasTable(table: string): Promise<boolean> {
    return borrow(this.#lend, (session) => session.hasTable(splitTableName(table)));
  }

  listDependents(table: string): Promise<string[]> {
    return borrow(this.#lend, async (session) =>
      describeDependents(await session.listDependents(splitTableName(table))),
    );
  }

  async #atomically(session: Session, work: () => Promise<void>): Promise<void> {
    await session.run(this.#nested ? "SAVEPOINT bloomjoin" : "BEGIN");
    try {
      await work();
      await session.run(this.#nested ? "RELEASE SAVEPOINT bloomjoin" : "COMMIT");
    } catch (error) {
      await session.run(this.#nested ? "ROLLBACK TO SAVEPOINT bloomjoin" : "ROLLBACK").catch(() => {});
      throw error;
    }
  }

  /** Drops the half-filled draft tables left by writers that were killed. */
  async #dropAbandonedDrafts(session: Session, schema: readonly string[]): Promise<void> {
    const from = schema.length > 0 ? `FROM ${this.#quoteName(schema)}` : "";
    for (const name of (await session.run(`SHOW TABLES ${from} LIKE 'bloomjoin-%'`)).map(String).filter(isAbandoned))
      await session.run(`DROP TABLE IF EXISTS ${this.#quoteName([...schema, name])}`).catch(() => {});
  }

  write(table: string, columns: readonly string[], rows: Rows, ifExists: IfExists): Promise<void> {
    return borrow(this.#lend, async (session) => {
      const parts = splitTableName(table);
      const name = this.#quoteName(parts);
      const replacing = ifExists === "replace" && (await session.hasTable(parts));
      if (replacing && (await session.isReferenced?.(parts))) throw new Error(TABLE_REFERENCED_MESSAGE);
      const create = (target: string): Promise<unknown> =>
        session.run(
          `CREATE TABLE ${target} (${columns.map((column) => `${session.quote(column)} ${session.textType}`)})`,
        );
      if (ifExists === "append" && (await session.hasTable(parts))) {
        const names = (await session.binaryColumns?.(parts))?.map((column) => column.toLowerCase());
        const binary = columns.map((column) => names?.includes(column.toLowerCase()) === true);
        return this.#atomically(session, () => insertRows(session, name, columns, rows, binary));
      }
      if (session.transactionalSchema) {
        return this.#atomically(session, async () => {
          if (replacing) await session.run(`DROP TABLE ${name}`);
          await create(name);
          await insertRows(session, name, columns, rows);
        });
      }
      if (this.#nested)
        throw new Error("creating a table would commit the transaction on this server; create it first, and append");
      await this.#dropAbandonedDrafts(session, parts.slice(0, -1));
      // RENAME is MySQL's only atomic schema change, so fill a draft table and then rename it.
      const [draft, old] = [uniqueName(), uniqueName()].map((each) => this.#quoteName([...parts.slice(0, -1), each]));
      try {
        await create(draft);
        await this.#atomically(session, () => insertRows(session, draft, columns, rows));
        await session.run(`RENAME TABLE ${replacing ? `${name} TO ${old}, ` : ""}${draft} TO ${name}`);
      } finally {
        await session.run(`DROP TABLE IF EXISTS ${draft}, ${old}`).catch(() => {});
      }
    });
  }
}
