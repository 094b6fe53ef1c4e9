// Gets the build side's packed rows into SQLite in the order of their hashes, which is several times cheaper than any other.
import type { TempFile } from "../csv/temp-file.js";
import type { Workspace } from "../csv/workspace.js";
import type { JoinKernel } from "../kernel/join-kernel.js";
import type { Budget } from "./budget.js";
import type { BuildTable } from "./build-table.js";

const INSERT_BYTES = 256 * 1024;
/** As many as the kernel's `nextBucket` makes. */
const BUCKETS = 256;

export class RowStore {
  rows = 0;
  bytes = 0;
  readonly #kernel: JoinKernel;
  readonly #table: BuildTable;
  readonly #budget: Budget;
  readonly #workspace: Workspace;
  #spill: TempFile | undefined;
  /** For each bucket: the position and size of each of its stretches in the spill, in turn. */
  readonly #stretches: number[][] = Array.from({ length: BUCKETS }, () => []);

  constructor(kernel: JoinKernel, table: BuildTable, budget: Budget, workspace: Workspace) {
    this.#kernel = kernel;
    this.#table = table;
    this.#budget = budget;
    this.#workspace = workspace;
  }

  /** Once the table outgrows its cache, each batch would read and write all over it. So later ones wait in buckets. */
  async add(rows: Uint8Array, firstNumber: number): Promise<void> {
    this.bytes += rows.length;
    if (this.#kernel.extendBatch(rows, firstNumber) < this.#budget.sortBytes) return;
    if (2 * this.bytes > this.#budget.databaseBytes) this.#spillBatch();
    else await this.#insertBatch(false);
  }

  async finish(): Promise<void> {
    const spill = this.#spill;
    if (!spill) return this.#insertBatch(this.rows === 0);
    this.#spillBatch();
    const { exports } = this.#kernel;
    for (const stretches of this.#stretches) {
      for (let index = 0; index < stretches.length; index += 2) {
        const [position, size] = [stretches[index], stretches[index + 1]];
        spill.read(position, this.#kernel.bytes(exports.reserveBatch(size), size));
        if (exports.extendBatch(size, 0) >= this.#budget.sortBytes) await this.#insertBatch(false);
      }
      await this.#insertBatch(false);
    }
    spill.close();
  }

  #spillBatch(): void {
    const { exports } = this.#kernel;
    this.#spill ??= this.#workspace.tempFile();
    exports.sortBatch();
    for (const [bucket, stretches] of this.#stretches.entries()) {
      const rows = this.#kernel.request(exports.nextBucket(bucket));
      if (rows.length > 0) stretches.push(this.#spill.size, rows.length);
      this.#spill.append(rows);
    }
    exports.clearBatch();
  }

  async #insertBatch(isOnly: boolean): Promise<void> {
    const { exports } = this.#kernel;
    this.rows += exports.sortBatch();
    if (isOnly) this.#table.slotsAreHashes = exports.tryHashesAsSlots() !== 0;
    for (let size = exports.nextInsertRequest(INSERT_BYTES); size > 0; size = exports.nextInsertRequest(INSERT_BYTES)) {
      this.#table.insert(this.#kernel.request(size));
      await this.#workspace.breathe();
    }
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
