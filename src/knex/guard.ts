import type { Database } from "better-sqlite3";
import type { Knex } from "knex";
import { inTransaction, withConnection } from "../databases/knex-client.js";
import { connectionsBeingRead } from "../databases/sqlite/sqlite-source.js";
import { type GuardKey, type GuardStats, SyncGuard, withGuardErrors } from "../guards/sync-guard.js";
import { toKeyList } from "../keys/key.js";

/** The counts that knex's pool keeps. */
interface Pool {
  numUsed(): number;
  numPendingAcquires(): number;
  numPendingValidations(): number;
}

/** Of two answers about one key, the one that finds more, or else the later. */
function fuller<T>(early: T, late: T): T {
  const size = (answer: T): number => (Array.isArray(answer) ? answer.length : Number(answer));
  return size(early) > size(late) ? early : late;
}

function fullerEach<T>(early: T[], late: T[]): T[] {
  return late.map((answer, index) => fuller(early[index], answer));
}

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
  readonly #knex: Knex;
  readonly #client: Knex.Client;
  readonly #core: GuardCore<Row>;
  #lastUsed: Database | undefined;

  /** @internal */
  constructor(knex: Knex, core: GuardCore<Row>) {
    this.table = core.table;
    this.columns = core.columns;
    this.#knex = knex;
    this.#client = knex.client;
    this.#core = core;
  }

  get stats(): Readonly<GuardStats> {
    return { ...this.#core.stats };
  }

  /** The same guard inside a transaction, whose own writes it sees. */
  transacting(transaction: Knex.Transaction): Guard<Row> {
    return new Guard(transaction, this.#core);
  }

  has(key: GuardKey): Promise<boolean> {
    return this.#use((guard) => guard.has(key), fuller);
  }

  /** Every row with this key. */
  find(key: GuardKey): Promise<Row[]> {
    return this.#use((guard) => this.#postProcess(guard.find(key)), fuller);
  }

  /** An answer for each key, in their order. */
  async hasEach(keys: Iterable<GuardKey>): Promise<boolean[]> {
    const list = toKeyList(keys);
    return this.#use((guard) => guard.hasEach(list), fullerEach);
  }

  async findEach(keys: Iterable<GuardKey>): Promise<Row[][]> {
    const list = toKeyList(keys);
    return this.#use((guard) => {
      const found = guard.findEach(list);
      return this.#client.config.postProcessResponse ? found.map((rows) => this.#postProcess(rows)) : found;
    }, fullerEach);
  }

  /** Builds and stores the filter afresh. A guard does so by itself when it must; call this to choose the moment. */
  rebuild(): Promise<void> {
    return this.#useInTurn((guard) => guard.rebuild());
  }

  #postProcess(rows: Row[]): Row[] {
    return rows.length > 0 ? this.#client.postProcessResponse(rows, undefined) : rows;
  }

  #on(db: Database): SyncGuard<Row> {
    const { byConnection, table, columns, stats } = this.#core;
    let guard = byConnection.get(db);
    if (!guard) {
      guard = withGuardErrors(table, () => new SyncGuard<Row>(db, table, columns, stats));
      byConnection.set(db, guard);
    }
    return guard;
  }

  /** Whether no query is running or waiting, which a lookup could overtake. A join that only reads does not count. */
  #isPoolIdle(db: Database): boolean {
    const pool = this.#client.pool as Pool;
    const users = pool?.numUsed() - Number(connectionsBeingRead.has(db));
    return users === 0 && pool.numPendingAcquires() + pool.numPendingValidations() === 0;
  }

  /** The pool costs more than a guarded lookup. The work is synchronous, so it can borrow an idle connection unasked. */
  async #use<T>(work: (guard: SyncGuard<Row>) => T, choose: (early: T, late: T) => T): Promise<T> {
    const last = this.#lastUsed;
    if (!last?.open || last.inTransaction || !this.#isPoolIdle(last)) return this.#useInTurn(work);
    const early = work(this.#on(last));
    // A knex query starts only a microtask after it is awaited, so one that came first in a `Promise.all` shows only now.
    // It may as well have come second, so the answer is whichever hides no row.
    await undefined;
    await undefined;
    return !last.open || !this.#client.pool || this.#isPoolIdle(last)
      ? early
      : choose(early, await this.#useInTurn(work));
  }

  #useInTurn<T>(work: (guard: SyncGuard<Row>) => T): Promise<T> {
    return withConnection(this.#knex, (db: Database) => {
      if (!inTransaction(this.#client)) this.#lastUsed = db;
      return work(this.#on(db));
    });
  }
}
