import { MessageChannel, type MessagePort, Worker } from "node:worker_threads";
import { BloomjoinError, reasonOf } from "../../errors.js";
import { scanModule } from "../../kernel/scan-kernel.js";
import { SCAN_WORKER } from "../../paths.js";
import type { ScanJob } from "./range-queue.js";

/** The threads that scan beside the main one. They start when first needed. */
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
      const worker = new Worker(SCAN_WORKER, {
        workerData: scanModule(),
        execArgv: [],
      });
      worker
        .on("error", (error) => this.#fail(error))
        .on("exit", (code) => this.#fail(new Error(`it exited with status ${code}`)));
      // Only a job's ports keep the process alive, so that a join that is dropped half way does not.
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

  /** Returns a function that stops the listening. */
  onFailure(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Gives the job to every worker, and returns the ports on which they answer. */
  send(job: Omit<ScanJob, "port">): MessagePort[] {
    return this.#workers.map((worker) => {
      const { port1, port2 } = new MessageChannel();
      worker.postMessage({ ...job, port: port2 } satisfies ScanJob, [port2]);
      return port1;
    });
  }

  /** Must end before the inputs close, since a closed descriptor's number may pass to another file. */
  async close(): Promise<void> {
    this.#closed = true;
    await Promise.all(this.#workers.map((worker) => worker.terminate()));
  }
}
