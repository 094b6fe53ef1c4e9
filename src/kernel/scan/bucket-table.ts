// Splits rows into buckets, and matches keys within one. See assembly/join/.
import type { Borrowed } from "./batch.js";
import type { ScanKernel } from "./exports.js";

/** Rows for each call of the kernel, so that the caller can let other work in between. */
const SLICE_ROWS = 16_384;

export interface BucketExports {
  setLayout(buildPieces: number, probePieces: number, numbered: boolean): void;
  splitBatch(buckets: number, isBuild: boolean): number;
  clearBucket(size: number): void;
  reserveRun(size: number): number;
  addRun(size: number, count: number, firstNumber: number): number;
  indexRows(limit: number): number;
  beginMatchingBatch(): void;
  matchBatch(limit: number): number;
  reserveSplitKeys(size: number): number;
  matchSplitKeys(limit: number): number;
  entriesStart(): number;
  entriesSize(): number;
  clearEntries(size: number): void;
  listRepeats(): void;
  repeatsSize(): number;
  repeatsStart(): number;
}

export interface RowLayout {
  readonly buildPieces: number;
  readonly probePieces: number;
  /** Whether stored rows keep their numbers, so that the join can tell which of them matched. */
  readonly numbered: boolean;
}

/** Work in slices. The caller runs it to its end, and may do other things at each `yield`. */
export type Slices = Generator<void, void>;

/** A batch split by bucket. Bucket b's part lies in `bytes` from `starts[b]` to `ends[b]`. */
export interface SplitBatch {
  readonly bytes: Borrowed;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
  readonly counts: Uint32Array;
}

export class BucketTable {
  readonly #kernel: ScanKernel;

  constructor(kernel: ScanKernel, { buildPieces, probePieces, numbered }: RowLayout) {
    this.#kernel = kernel;
    kernel.exports.setLayout(buildPieces, probePieces, numbered);
  }

  /** The build side's parts hold whole rows, and the probe side's only keys. */
  splitBatch(buckets: number, side: "build" | "probe"): SplitBatch {
    const directory = this.#kernel.integers(this.#kernel.exports.splitBatch(buckets, side === "build"), 3 * buckets);
    const field = (index: number, origin: number): Uint32Array =>
      new Uint32Array(buckets).map((_, bucket) => directory[3 * bucket + index] - origin);
    const ends = field(1, directory[0]);
    return {
      bytes: this.#kernel.bytes(directory[0], ends[buckets - 1]),
      starts: field(0, directory[0]),
      ends,
      counts: field(2, 0),
    };
  }

  /** Empties the table, with room for about so many bytes of rows. */
  clear(size: number): void {
    this.#kernel.exports.clearBucket(size);
  }

  /** Adds one run's rows, which must come after all that are there. Returns the memory that the table now needs. */
  addRun(rows: Uint8Array, count: number, firstNumber: number): number {
    const { exports } = this.#kernel;
    this.#kernel.bytes(exports.reserveRun(rows.length), rows.length).set(rows);
    return exports.addRun(rows.length, count, firstNumber) >>> 0;
  }

  /** Makes the rows searchable. The result lasts until the next `clear`. */
  *index(): Generator<void, IndexedBucket> {
    while (!this.#kernel.exports.indexRows(SLICE_ROWS)) yield;
    return new IndexedBucket(this.#kernel);
  }
}

export class IndexedBucket {
  readonly #kernel: ScanKernel;

  constructor(kernel: ScanKernel) {
    this.#kernel = kernel;
  }

  /** Finds the matches of the batch in hand, which a `LineRenderer` then writes. */
  *matchBatch(): Slices {
    const { exports } = this.#kernel;
    exports.beginMatchingBatch();
    while (!exports.matchBatch(SLICE_ROWS)) yield;
  }

  /**
   * Matches one part of a split batch, which `read` copies in. Its entries go to `entries` in stretches of about
   * `stretchBytes`, and the size of each is yielded.
   */
  *matchKeys(
    size: number,
    read: (into: Borrowed) => void,
    stretchBytes: number,
    entries: EntryBuffer,
  ): Generator<number> {
    const { exports } = this.#kernel;
    read(this.#kernel.bytes(exports.reserveSplitKeys(size), size));
    for (let done = 0; !done; ) {
      const before = entries.size;
      done = exports.matchSplitKeys(stretchBytes);
      yield entries.size - before;
    }
  }

  get mayHaveRepeats(): boolean {
    return this.#kernel.exports.repeatsSize() > 0;
  }

  /** For each row whose key may have several: its number, and that of the key's first row. It uses the table up. */
  listRepeats(): Uint32Array {
    const { exports } = this.#kernel;
    exports.listRepeats();
    return new Uint32Array(exports.memory.buffer, exports.repeatsStart() >>> 0, exports.repeatsSize() / 4);
  }
}

/** Collects the entries that matching writes. */
export class EntryBuffer {
  readonly #kernel: ScanKernel;
  readonly #capacity: number;

  /** `setAside` keeps the pieces of a large match, and returns the number that stands for them in its entries. */
  constructor(kernel: ScanKernel, capacity: number, setAside: (pieces: Borrowed) => number) {
    this.#kernel = kernel;
    this.#capacity = capacity;
    kernel.host.setAside = (start, length) => setAside(kernel.bytes(start, length));
    kernel.exports.clearEntries(capacity);
  }

  get size(): number {
    return this.#kernel.exports.entriesSize();
  }

  /** Gives the entries so far, and starts afresh. */
  take(): Borrowed {
    const entries = this.#kernel.bytes(this.#kernel.exports.entriesStart(), this.size);
    this.#kernel.exports.clearEntries(this.#capacity);
    return entries;
  }
}
