// Splits lines of text into partitions by a key, so that each partition fits in a Map and any thread can take it.

import { toDataView } from "../base/bytes.js";
import { LF } from "../base/line-ends.js";
import type { Shelf, ShelfItem } from "../runtime/shelf.js";
import { readShelf } from "../runtime/shelf.js";
import type { Thread } from "../runtime/task.js";
import { decodeText } from "./decode-text.js";
import { hashBytes, hashKey } from "./key-map.js";

const PARTITION_BITS = 6;
export const PARTITIONS = 2 ** PARTITION_BITS;
/** Each further split takes its own bits of one hash. */
const MAX_DEPTH = Math.floor(32 / PARTITION_BITS);
const CHUNK_BYTES = 48 * 1024;
const NO_BYTES = Buffer.alloc(0);

/** Lines, each with two numbers: line i has `numbers[2 * i]` and `numbers[2 * i + 1]`. */
export interface Chunk {
  readonly lines: readonly string[];
  readonly numbers: Float64Array;
  /** The hash by which each line was placed. */
  readonly hashes: Int32Array;
}

/** Where a partition's chunks lie, as plain data. */
export type Partition = readonly (ShelfItem & { readonly count: number })[];

/** One partition's lines that are not on the shelf yet. */
interface Pending {
  /** The lines take its first `size` bytes. */
  view: DataView;
  size: number;
  readonly numbers: number[];
  readonly hashes: number[];
}

function emptyPending(view = toDataView(NO_BYTES)): Pending {
  return { view, size: 0, numbers: [], hashes: [] };
}

export class PartitionWriter {
  readonly #partitions: Partition[number][][] = Array.from({ length: PARTITIONS }, () => []);
  readonly #shelf: Shelf;
  readonly #shift: number;
  /** The line that is being added, as UTF-8. */
  #line = Buffer.allocUnsafe(CHUNK_BYTES);
  #lineView = toDataView(this.#line);
  /** Lines wait as bytes, since strings that live this long would burden the garbage collector. */
  readonly #pending = this.#partitions.map(() => emptyPending());

  constructor(shelf: Shelf, depth = 0) {
    this.#shelf = shelf;
    this.#shift = 32 - PARTITION_BITS * (depth + 1);
  }

  /** `line` must hold no line feed. With no key, the whole line picks its partition. */
  add(line: string, first: number, second: number, key?: string): void {
    const size = this.#encode(line);
    const hash = key === undefined ? hashBytes(this.#lineView, size) : hashKey(key);
    // Both hashes mix their last bytes poorly, and the multiplication spreads them upwards.
    const index = (Math.imul(hash, 0x9e3779b1) >>> this.#shift) % PARTITIONS;
    const pending = this.#makeRoom(index, size + 3);
    // For a usual line, this is faster than a call of `copy`. The last word may take three spare bytes along.
    for (let at = 0; at < size; at += 4)
      pending.view.setInt32(pending.size + at, this.#lineView.getInt32(at, true), true);
    pending.size += size;
    pending.numbers.push(first, second);
    pending.hashes.push(hash);
    if (pending.view.byteLength > CHUNK_BYTES) this.#flush(index);
  }

  /** Puts a line and its line feed in `#line`, and returns their size. */
  #encode(line: string): number {
    // A character takes three bytes at most.
    if (3 * line.length + 4 > this.#line.length) {
      this.#line = Buffer.allocUnsafe(4 * line.length + 4);
      this.#lineView = toDataView(this.#line);
    }
    const size = this.#line.write(line);
    this.#line[size] = LF;
    return size + 1;
  }

  #makeRoom(index: number, bytes: number): Pending {
    const { size, view } = this.#pending[index];
    if (size + bytes > view.byteLength) this.#flush(index);
    if (bytes > view.byteLength)
      this.#pending[index].view = new DataView(new ArrayBuffer(Math.max(bytes, CHUNK_BYTES)));
    return this.#pending[index];
  }

  #flush(index: number): void {
    const { view, size, numbers, hashes } = this.#pending[index];
    if (size === 0) return;
    const arrays = [new Float64Array(numbers), new Int32Array(hashes)].map(({ buffer }) => new Uint8Array(buffer));
    const text = new Uint8Array(view.buffer, 0, size - 1);
    this.#partitions[index].push({ ...this.#shelf.add([...arrays, text]), count: hashes.length });
    this.#pending[index] = emptyPending(view.byteLength > CHUNK_BYTES ? undefined : view);
  }

  finish(): Partition[] {
    for (let index = 0; index < PARTITIONS; index++) this.#flush(index);
    return this.#partitions;
  }
}

/** Each chunk is valid until the next is requested. */
export function* readPartition(partition: Partition): Generator<Chunk> {
  let buffer = NO_BYTES;
  for (const { shelf, position, length, count } of partition) {
    if (buffer.length < length) buffer = Buffer.allocUnsafeSlow(2 * length);
    const bytes = buffer.subarray(0, length);
    readShelf(shelf, position, bytes);
    yield {
      numbers: new Float64Array(bytes.buffer, 0, 2 * count),
      hashes: new Int32Array(bytes.buffer, 16 * count, count),
      lines: decodeText(bytes.subarray(20 * count)).split("\n"),
    };
  }
}

/** About what a partition takes in a Map, if each line costs so much beside its text. */
export function estimateHeapBytes(partition: Partition, bytesPerLine: number): number {
  return partition.reduce((sum, { length, count }) => sum + 2 * length + count * bytesPerLine, 0);
}

export interface SplitRules {
  /** Without it, the whole line is the key. */
  readKey?(line: string): string;
  fits(partitions: readonly Partition[]): boolean;
}

/** Gives partitions that belong together, after splitting them alike for as long as they do not fit. */
export async function* splitToFit(
  partitions: readonly Partition[],
  rules: SplitRules,
  shelf: Shelf,
  thread: Thread,
  depth = 1,
): AsyncGenerator<readonly Partition[]> {
  if (depth >= MAX_DEPTH || rules.fits(partitions)) return yield partitions;
  const split: Partition[][] = [];
  for (const partition of partitions) {
    const writer = new PartitionWriter(shelf, depth);
    for (const { lines, numbers } of readPartition(partition)) {
      for (const [i, line] of lines.entries())
        writer.add(line, numbers[2 * i], numbers[2 * i + 1], rules.readKey?.(line));
      await thread.pause();
    }
    split.push(writer.finish());
  }
  const groups = split[0]
    .map((_, index) => split.map((each) => each[index]))
    .filter((group) => group.flat().length > 0);
  // When nothing was parted, it is all one key, which no further split would part.
  for (const group of groups) yield* splitToFit(group, rules, shelf, thread, groups.length > 1 ? depth + 1 : MAX_DEPTH);
}
