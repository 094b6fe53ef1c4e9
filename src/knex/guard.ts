import type { Database } from "better-sqlite3";
import type { Knex } from "knex";
import { inTransaction, withConnection } from "../tables/knex-client.js";
import { explained, type GuardKey, type GuardStats, SyncGuard } from "./sync-guard.js";

/** @internal What a guard shares with its copies for transactions. */
export interface GuardCore<Row> {
  readonly table: string;
  readonly columns: readonly string[];
  readonly stats: GuardStats;
  readonly byConnection: WeakMap<Database, SyncGuard<Row>>;
}

/** A guard on a knex instance. Every answer is the one that `where({ column: key })` would give. */
export class Guard<Row = Record<string, unknown>> {
  readonly table: string;
  readonly columns: readonly string[];
  readonly #client: Knex.Client;
  readonly #core: GuardCore<Row>;
  #lastUsed: Database | undefined;

  /** @internal */
  constructor(client: Knex.Client, core: GuardCore<Row>) {
    this.table = core.table;
    this.columns = core.columns;
    this.#client = client;
    this.#core = core;
  }

  get stats(): Readonly<GuardStats> {
    return { ...this.#core.stats };
  }

  /** The same guard inside a transaction, whose own writes it sees. */
  transacting(transaction: Knex.Transaction): Guard<Row> {
    return new Guard(transaction.client, this.#core);
  }

  has(key: GuardKey): Promise<boolean> {
    return this.#use((guard) => guard.has(key));
  }

  /** Every row with this key. */
  find(key: GuardKey): Promise<Row[]> {
    return this.#use((guard) => this.#postProcess(guard.find(key)));
  }

  /** An answer for each key, in their order. */
  hasEach(keys: Iterable<GuardKey>): Promise<boolean[]> {
    return this.#use((guard) => guard.hasEach(keys));
  }

  findEach(keys: Iterable<GuardKey>): Promise<Row[][]> {
    return this.#use((guard) => {
      const found = guard.findEach(keys);
      return this.#client.config.postProcessResponse ? found.map((rows) => this.#postProcess(rows)) : found;
    });
  }

  /** Builds and stores the filter afresh. A guard does so by itself when it must; call this to choose the moment. */
  rebuild(): Promise<void> {
    return this.#use((guard) => guard.rebuild());
  }

  #postProcess(rows: Row[]): Row[] {
    return rows.length > 0 ? this.#client.postProcessResponse(rows, undefined) : rows;
  }

  #on(db: Database): SyncGuard<Row> {
    const { byConnection, table, columns, stats } = this.#core;
    let guard = byConnection.get(db);
    if (!guard) {
      guard = explained(table, () => new SyncGuard<Row>(db, table, columns, stats));
      byConnection.set(db, guard);
    }
    return guard;
  }

  /**
   * The pool costs more than a guarded lookup. The work is synchronous, so it can borrow the last connection unasked,
   * unless that is inside someone's transaction.
   */
  async #use<T>(work: (guard: SyncGuard<Row>) => T): Promise<T> {
    const last = this.#lastUsed;
    if (last?.open && !last.inTransaction) return work(this.#on(last));
    return withConnection(this.#client, (db: Database) => {
      if (!inTransaction(this.#client)) this.#lastUsed = db;
      return work(this.#on(db));
    });
  }
}
