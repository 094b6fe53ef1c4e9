// Splits lines of text into partitions by a key, so that each partition fits in a Map and any thread can take it.
import fnv from "fnv-plus";
import { LF } from "../base/line-ends.js";
import type { Shelf, ShelfItem } from "../runtime/shelf.js";
import { readShelf } from "../runtime/shelf.js";
import type { Thread } from "../runtime/task.js";
import { decodeText } from "./decode-text.js";

const PARTITION_BITS = 6;
export const PARTITIONS = 2 ** PARTITION_BITS;
/** Each further split takes its own bits of one 32-bit hash. */
const MAX_DEPTH = Math.floor(32 / PARTITION_BITS);
const CHUNK_BYTES = 48 * 1024;
const NO_BYTES = Buffer.alloc(0);

/** Lines, each with two numbers: line i has `numbers[2 * i]` and `numbers[2 * i + 1]`. */
export interface Chunk {
  readonly lines: readonly string[];
  readonly numbers: Float64Array;
}

/** Where a partition's chunks lie, as plain data. */
export type Partition = readonly (ShelfItem & { readonly count: number })[];

export class PartitionWriter {
  readonly #partitions: Partition[number][][] = Array.from({ length: PARTITIONS }, () => []);
  readonly #shelf: Shelf;
  readonly #shift: number;
  /** Lines wait as bytes, since strings that live this long would burden the garbage collector. */
  readonly #pending = this.#partitions.map(() => ({ text: NO_BYTES, size: 0, numbers: [] as number[] }));

  constructor(shelf: Shelf, depth = 0) {
    this.#shelf = shelf;
    this.#shift = 32 - PARTITION_BITS * (depth + 1);
  }

  /** `line` must hold no line feed. */
  add(key: string, line: string, first: number, second: number): void {
    // FNV mixes its last bytes poorly, and the multiplication spreads them upwards.
    const index = (Math.imul(fnv.fast1a32(key), 0x9e3779b1) >>> this.#shift) % PARTITIONS;
    const pending = this.#pending[index];
    // A character takes three bytes at most.
    const room = 3 * line.length + 1;
    if (pending.size + room > pending.text.length) {
      this.#flush(index);
      if (room > pending.text.length) pending.text = Buffer.allocUnsafe(Math.max(room, CHUNK_BYTES));
    }
    pending.size += pending.text.write(line, pending.size);
    pending.text[pending.size++] = LF;
    pending.numbers.push(first, second);
    if (pending.text.length > CHUNK_BYTES) this.#flush(index);
  }

  #flush(index: number): void {
    const { text, size, numbers } = this.#pending[index];
    if (size === 0) return;
    const item = this.#shelf.add([new Uint8Array(Float64Array.from(numbers).buffer), text.subarray(0, size - 1)]);
    this.#partitions[index].push({ ...item, count: numbers.length / 2 });
    Object.assign(this.#pending[index], { text: text.length > CHUNK_BYTES ? NO_BYTES : text, size: 0, numbers: [] });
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
      lines: decodeText(bytes.subarray(16 * count)).split("\n"),
    };
  }
}

/** About what a partition takes in a Map, if each line costs so much beside its text. */
export function estimateHeapBytes(partition: Partition, bytesPerLine: number): number {
  return partition.reduce((sum, { length, count }) => sum + 2 * length + count * bytesPerLine, 0);
}

export interface SplitRules {
  readKey(line: string): string;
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
        writer.add(rules.readKey(line), line, numbers[2 * i], numbers[2 * i + 1]);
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
