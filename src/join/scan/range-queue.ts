// Hands a file's ranges to threads, through counters in shared memory.
import { setImmediate } from "node:timers/promises";
import type { RangePlan, RangeResult } from "./scan-range.js";
import type { ScanSpec } from "./scan-task.js";

const NEXT = 0;
const WAITING_KIB = 1;
const CLOSED = 2;

/** A worker answers it with a `RangeMessage` for each range that it claims. */
export interface ScanJob {
  readonly spec: ScanSpec;
  readonly plan: RangePlan;
  readonly counters: Int32Array;
  readonly mostWaitingBytes: number;
}

export interface RangeMessage {
  readonly index: number;
  readonly result: RangeResult;
}

/** A copy that outlives the scanner's next call, and can be moved between threads. */
export function detach(result: RangeResult): RangeResult {
  return { ...result, batch: { ...result.batch, bytes: result.batch.bytes.slice() } };
}

function weightOf(result: RangeResult): number {
  return 1 + (result.batch.bytes.length >>> 10);
}

export class RangeQueue {
  readonly counters: Int32Array;
  readonly #ranges: number;
  readonly #mostWaitingKib: number;

  constructor(
    ranges: number,
    mostWaitingBytes: number,
    counters: Int32Array = new Int32Array(new SharedArrayBuffer(12)),
  ) {
    this.counters = counters;
    this.#ranges = ranges;
    this.#mostWaitingKib = Math.max(1, mostWaitingBytes >>> 10);
  }

  /** False while too many results wait for a slow reader. */
  hasRoom(): boolean {
    return Atomics.load(this.counters, WAITING_KIB) < this.#mostWaitingKib;
  }

  isDrained(): boolean {
    return Atomics.load(this.counters, CLOSED) !== 0 || Atomics.load(this.counters, NEXT) >= this.#ranges;
  }

  claim(): number | undefined {
    const index = this.isDrained() ? this.#ranges : Atomics.add(this.counters, NEXT, 1);
    return index < this.#ranges ? index : undefined;
  }

  /** For a worker, whose other jobs get their turn meanwhile. The time-out covers a wake-up just before the wait. */
  async claimWhenRoom(): Promise<number | undefined> {
    await setImmediate();
    while (!this.hasRoom() && !this.isDrained()) {
      await Atomics.waitAsync(this.counters, WAITING_KIB, Atomics.load(this.counters, WAITING_KIB), 50).value;
    }
    return this.claim();
  }

  hold(result: RangeResult): void {
    Atomics.add(this.counters, WAITING_KIB, weightOf(result));
  }

  release(result: RangeResult): void {
    Atomics.sub(this.counters, WAITING_KIB, weightOf(result));
    Atomics.notify(this.counters, WAITING_KIB);
  }

  close(): void {
    Atomics.store(this.counters, CLOSED, 1);
    Atomics.notify(this.counters, WAITING_KIB);
  }
}
