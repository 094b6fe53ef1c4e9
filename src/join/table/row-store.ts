// Gets the build side's packed rows into SQLite in the order of their hashes, which is several times cheaper than any other.
import type { TempFile } from "../../csv/temp-file.js";
import type { Workspace } from "../../csv/workspace.js";
import type { JoinKernel } from "../../kernel/join-kernel.js";
import type { Budget } from "../budget.js";
import { BUCKETS, type SplitTable } from "./split-table.js";

export class RowStore {
  rows = 0;
  bytes = 0;
  /** Which of the two kinds of slot in build-table.ts the rows have. */
  slotsAreHashes = false;
  readonly #kernel: JoinKernel;
  readonly #table: SplitTable;
  readonly #budget: Budget;
  readonly #workspace: Workspace;
  #spill: TempFile | undefined;
  /** For each bucket: the position and size of each of its stretches in the spill, in turn. */
  readonly #stretches: number[][] = Array.from({ length: BUCKETS }, () => []);

  constructor(kernel: JoinKernel, table: SplitTable, budget: Budget, workspace: Workspace) {
    this.#kernel = kernel;
    this.#table = table;
    this.#budget = budget;
    this.#workspace = workspace;
  }

  /** A second sorted batch would read and write all over the table. So rows that do not fit in one wait in buckets. */
  add(rows: Uint8Array, firstNumber: number): void {
    this.bytes += rows.length;
    if (this.#kernel.extendBatch(rows, firstNumber) >= this.#budget.sortBytes) this.#spillBatch();
  }

  async finish(): Promise<void> {
    const spill = this.#spill;
    if (!spill) return this.#insertBatch(true);
    this.#spillBatch();
    const { bounds } = this.#table;
    const parts = bounds.slice(1).map((end, part) => ({ first: bounds[part], count: end - bounds[part] }));
    // A bucket of each part at a time keeps all their threads at work.
    for (let step = 0; parts.some(({ count }) => step < count); step++) {
      for (const { first, count } of parts) if (step < count) await this.#readBucket(spill, first + step);
      await this.#insertBatch(false);
    }
    spill.close();
  }

  async #readBucket(spill: TempFile, bucket: number): Promise<void> {
    const { exports } = this.#kernel;
    const stretches = this.#stretches[bucket];
    for (let index = 0; index < stretches.length; index += 2) {
      const [position, size] = [stretches[index], stretches[index + 1]];
      spill.read(position, this.#kernel.bytes(exports.reserveBatch(size), size));
      if (exports.extendBatch(size, 0) >= this.#budget.sortBytes) await this.#insertBatch(false);
    }
  }

  #spillBatch(): void {
    const { exports } = this.#kernel;
    this.#spill ??= this.#workspace.tempFile();
    exports.sortBatch();
    for (const [bucket, stretches] of this.#stretches.entries()) {
      const rows = this.#kernel.request(exports.copyBucket(bucket));
      if (rows.length > 0) stretches.push(this.#spill.size, rows.length);
      this.#spill.append(rows);
    }
    exports.clearBatch();
  }

  async #insertBatch(isOnly: boolean): Promise<void> {
    const { exports } = this.#kernel;
    this.rows += exports.sortBatch();
    if (isOnly) this.slotsAreHashes = exports.tryHashesAsSlots() !== 0;
    await this.#table.insertBatch();
    exports.clearBatch();
  }

  /** How many rows are sure to fit in so many bytes, even if they are the largest. Infinity when all of them do. */
  rowsFitting(bytes: number): number {
    const { memory, sizeHistogram } = this.#kernel.exports;
    const rowsByBitLength = new Float64Array(memory.buffer, sizeHistogram.value, 33);
    let room = bytes;
    let rows = 0;
    for (let bits = 32; bits > 0; bits--) {
      const fitting = Math.min(rowsByBitLength[bits], Math.floor(room / 2 ** bits));
      rows += fitting;
      room -= fitting * 2 ** bits;
      if (fitting < rowsByBitLength[bits]) return rows;
    }
    return Infinity;
  }
}
