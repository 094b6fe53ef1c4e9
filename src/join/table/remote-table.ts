import type { MessagePort } from "node:worker_threads";
import { OutputError } from "../../errors.js";
import type { WorkerPool } from "../worker-pool.js";
import type { Lookup } from "./build-table.js";
import type { TableReply, TableRequest } from "./table-job.js";

/** So many inserts may be under way, so that the worker never waits for the next. */
const INSERTS_AHEAD = 12;

/** A BuildTable on a worker thread. What it is given is copied before a call returns. */
export class RemoteTable {
  readonly #port: MessagePort;
  readonly #pool: WorkerPool;
  readonly #listeners: ((reply: TableReply) => void)[] = [];
  readonly #inserts: Promise<TableReply>[] = [];

  constructor(port: MessagePort, pool: WorkerPool) {
    this.#port = port;
    this.#pool = pool;
    port.on("message", (reply: TableReply) => this.#listeners.shift()?.(reply)).unref();
  }

  #send(bytes?: Uint8Array, lookup?: Lookup): Promise<TableReply> {
    const copy = bytes?.slice();
    this.#port.postMessage({ bytes: copy, lookup } satisfies TableRequest, copy ? [copy.buffer] : []);
    return new Promise((resolve) => this.#listeners.push(resolve));
  }

  async #take(pending: Promise<TableReply>): Promise<TableReply> {
    const reply = await this.#pool.waitFor(pending);
    if (reply.failure !== undefined) throw new OutputError(reply.failure);
    return reply;
  }

  /** Every insert's reply is read before any answer is, since one that failed would be rows lost. */
  async #awaitInserts(leaving: number): Promise<void> {
    while (this.#inserts.length > leaving) await this.#take(this.#inserts.shift() as Promise<TableReply>);
  }

  insert(rows: Uint8Array): Promise<void> {
    this.#inserts.push(this.#send(rows));
    return this.#awaitInserts(INSERTS_AHEAD);
  }

  /** Sets the worker going, and returns a function that waits for its answer. */
  beginLookUp(keys: Uint8Array, lookup: Lookup): () => Promise<Uint8Array> {
    const pending = this.#send(keys, lookup);
    return async () => {
      await this.#awaitInserts(0);
      return (await this.#take(pending)).rows as Uint8Array;
    };
  }

  /** It waits, because a thread that is stopped inside SQLite's binding can bring the process down. */
  async close(): Promise<void> {
    await this.#take(this.#send()).finally(() => this.#port.close());
  }
}
