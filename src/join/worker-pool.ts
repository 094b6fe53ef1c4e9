import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { BloomjoinError, reasonOf } from "../errors.js";
import { scanModule } from "../kernel/scan-kernel.js";
import { THREAD } from "../paths.js";
import type { ScanJob } from "./scan/range-queue.js";
import type { TableSetup } from "./table/build-table.js";

/** What a worker is sent. It answers on `port`. */
export interface Assignment {
  readonly job: ScanJob | TableSetup;
  readonly port: MessagePort;
}

/** The threads that work beside the main one. They start when first needed. */
export class WorkerPool {
  /** Set once a worker has died. */
  failure: BloomjoinError | undefined;
  readonly #most: number;
  readonly #workers: Worker[] = [];
  readonly #listeners = new Set<() => void>();
  #closed = false;

  constructor(most: number) {
    this.#most = most;
  }

  get started(): number {
    return this.#workers.length;
  }

  start(wanted: number): void {
    while (!this.#closed && this.#workers.length < Math.min(wanted, this.#most)) {
      // The application's own flags, such as a loader or `--input-type`, may not suit a worker.
      const worker = new Worker(THREAD, {
        workerData: scanModule(),
        execArgv: [],
      });
      worker
        .on("error", (error) => this.#fail(error))
        .on("exit", (code) => this.#fail(new Error(`it exited with status ${code}`)));
      // Only `waitFor` keeps the process alive, so that a join that is dropped half way does not.
      worker.unref();
      this.#workers.push(worker);
    }
  }

  #fail(cause: unknown): void {
    if (this.#closed) return;
    this.failure ??= new BloomjoinError(`a worker thread died: ${reasonOf(cause)}; try again with --threads 1`, {
      cause,
    });
    for (const listener of this.#listeners) listener();
  }

  /** Waits for something from a worker, unless one dies first. */
  async waitFor<T>(pending: Promise<T>): Promise<T> {
    if (this.failure) throw this.failure;
    let listener = (): void => {};
    const died = new Promise<never>((_resolve, reject) => {
      listener = () => reject(this.failure);
    });
    // A timer and not a port holds the process, because a dead worker's port closes before its exit is heard.
    const keepAlive = setInterval(() => {}, 60_000);
    this.#listeners.add(listener);
    try {
      return await Promise.race([pending, died]);
    } finally {
      this.#listeners.delete(listener);
      clearInterval(keepAlive);
    }
  }

  /** Gives a job to one of the workers that have started, and returns the port on which it answers. */
  send(worker: number, job: Assignment["job"]): MessagePort {
    const { port1, port2 } = new MessageChannel();
    this.#workers[worker].postMessage({ job, port: port2 } satisfies Assignment, [port2]);
    return port1;
  }

  /** Must end before the inputs close, since a closed descriptor's number may pass to another file. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#workers.map((worker) => worker.terminate()));
  }
}
