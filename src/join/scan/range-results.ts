import { type MessagePort, receiveMessageOnPort } from "node:worker_threads";
import { free } from "../free.js";
import type { WorkerPool } from "../worker-pool.js";
import { detach, type RangeMessage, RangeQueue } from "./range-queue.js";
import { type RangePlan, type RangeResult, rangeCount, scanGuessing } from "./scan-range.js";
import type { Scanner } from "./scanner.js";

/** Gives a file's guessed ranges in order. The main thread scans too whenever the next one is not ready. */
export class RangeResults {
  readonly #scanner: Scanner;
  readonly #plan: RangePlan;
  readonly #pool: WorkerPool;
  readonly #queue: RangeQueue;
  readonly #ports: MessagePort[];
  readonly #ready = new Map<number, RangeResult>();
  #lent: Uint8Array | undefined;
  #wake = (): void => {};

  constructor(scanner: Scanner, plan: RangePlan, pool: WorkerPool, mostWaitingBytes: number) {
    this.#scanner = scanner;
    this.#plan = plan;
    this.#pool = pool;
    this.#queue = new RangeQueue(rangeCount(plan), mostWaitingBytes);
    const job = { spec: scanner.spec, plan, counters: this.#queue.counters, mostWaitingBytes };
    this.#ports = Array.from({ length: rangeCount(plan) > 1 ? pool.started : 0 }, (_, worker) =>
      pool.send(worker, job),
    );
    for (const port of this.#ports) port.on("message", (message) => this.#receive(message)).unref();
  }

  #receive({ index, result }: RangeMessage): void {
    this.#ready.set(index, result);
    this.#wake();
  }

  #poll(): void {
    for (const port of this.#ports) {
      for (let next = receiveMessageOnPort(port); next; next = receiveMessageOnPort(port)) this.#receive(next.message);
    }
  }

  #sleep(): Promise<void> {
    return this.#pool.waitFor(
      new Promise((resolve) => {
        this.#wake = resolve;
      }),
    );
  }

  /** The result's bytes may be lent until the next call. */
  async get(index: number): Promise<RangeResult> {
    if (this.#lent) free(this.#lent);
    this.#lent = undefined;
    while (true) {
      if (this.#pool.failure) throw this.#pool.failure;
      this.#poll();
      const ready = this.#ready.get(index);
      if (ready) {
        this.#ready.delete(index);
        this.#queue.release(ready);
        this.#lent = ready.batch.bytes;
        return ready;
      }
      // Only ranges after `index` can be waiting, so if there is no room, a worker already has `index` in hand.
      const claimed = this.#queue.hasRoom() ? this.#queue.claim() : undefined;
      if (claimed === undefined) {
        await this.#sleep();
        continue;
      }
      const result = scanGuessing(this.#scanner, this.#plan, claimed);
      if (claimed === index) return result;
      this.#queue.hold(result);
      this.#ready.set(claimed, detach(result));
    }
  }

  close(): void {
    this.#queue.close();
    for (const port of this.#ports) port.close();
  }
}
