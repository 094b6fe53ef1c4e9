import { uniqueName } from "../csv/temp-file.js";
import type { Workspace } from "../csv/workspace.js";
import type { IfExists } from "./address.js";
import { borrow, type Database, type Lender, REFERENCED, type Select, type Source } from "./database.js";
import type { Session } from "./server.js";
import { ServerSource } from "./server-source.js";

/** Both servers count parameters in 16 bits. */
const MOST_PARAMETERS = 10_000;

type Rows = AsyncIterable<string[][]>;

/** A table's name may start with its schema and a dot. */
function partsOf(table: string): string[] {
  return (
    /^(?:([^.]+)\.)?(.+)$/s
      .exec(table)
      ?.slice(1)
      .filter((part) => part !== undefined) ?? [table]
  );
}

async function insertRows(session: Session, name: string, columns: readonly string[], rows: Rows): Promise<void> {
  const rowsEach = Math.max(1, Math.floor(MOST_PARAMETERS / columns.length));
  for await (const batch of rows) {
    for (let first = 0; first < batch.length; first += rowsEach) {
      const values: unknown[] = [];
      const bind = session.bindTo(values);
      const tuples = batch
        .slice(first, first + rowsEach)
        .map((row) => `(${row.map((value) => session.bindText(bind, value || null))})`);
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

  #nameOf(parts: readonly string[]): string {
    return parts.map(this.#quote).join(".");
  }

  selectAll(table: string): Select {
    return { sql: `SELECT * FROM ${this.#nameOf(partsOf(table))}`, bindings: [], isWholeTable: true };
  }

  open(select: Select): Promise<Source> {
    return ServerSource.open(this.#lend, select, this.#workspace);
  }

  hasTable(table: string): Promise<boolean> {
    return borrow(this.#lend, (session) => session.hasTable(partsOf(table)));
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

  write(table: string, columns: readonly string[], rows: Rows, ifExists: IfExists): Promise<void> {
    return borrow(this.#lend, async (session) => {
      const parts = partsOf(table);
      const name = this.#nameOf(parts);
      const replacing = ifExists === "replace" && (await session.hasTable(parts));
      if (replacing && (await session.isReferenced?.(parts))) throw new Error(REFERENCED);
      const create = (target: string): Promise<unknown> =>
        session.run(
          `CREATE TABLE ${target} (${columns.map((column) => `${session.quote(column)} ${session.textType}`)})`,
        );
      if (ifExists === "append" && (await session.hasTable(parts)))
        return this.#atomically(session, () => insertRows(session, name, columns, rows));
      if (session.transactionalSchema) {
        return this.#atomically(session, async () => {
          if (replacing) await session.run(`DROP TABLE ${name}`);
          await create(name);
          await insertRows(session, name, columns, rows);
        });
      }
      if (this.#nested)
        throw new Error("creating a table would commit the transaction on this server; create it first, and append");
      // Renaming is the one atomic change of schema that MySQL has, so the table is filled under another name.
      const [draft, old] = [uniqueName(), uniqueName()].map((each) => this.#nameOf([...parts.slice(0, -1), each]));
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
