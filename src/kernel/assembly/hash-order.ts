// Sorts rows by hash before they go to SQLite, so that its B-tree is walked in order and not at random.
import { at, Bytes, put } from "./bytes";

const RADIX_BITS = 11;
const BUCKETS = 1 << RADIX_BITS;
/** Below this, clearing the counts costs more than a sort saves. */
const FEWEST_TO_SORT = 64;

export const WARMED_ROWS = 64;

const counts = memory.data(BUCKETS * 4, 16);
/** Each item is a tag in its high half and an offset in its low half. */
let items = new Bytes();
let spare = new Bytes();

/** The part of a hash that rows are sorted by. */
export function tagOf(hash: u64): u64 {
  return hash >> 33;
}

export function clearOrder(): void {
  items.size = 0;
}

export function addToOrder(hash: u64, offset: usize): void {
  store<u64>(items.reserve(8), (tagOf(hash) << 32) | <u64>offset);
  items.size += 8;
}

export function orderLength(): i32 {
  return <i32>(items.size >> 3);
}

export function tagInOrder(index: i32): usize {
  return at(items.start, (index << 1) + 1);
}

export function offsetInOrder(index: i32): usize {
  return at(items.start, index << 1);
}

/** The index of the first sorted item whose hash has this top byte, or a higher one. 256 gives their number. */
export function bucketStart(bucket: usize): i32 {
  let low = 0;
  for (let high = orderLength(); low < high; ) {
    const middle = (low + high) >> 1;
    if (tagInOrder(middle) >> 23 < bucket) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Loads what the next items point at ahead of its use, as split-block.ts does for a filter's blocks. */
export function warmInOrder(base: usize, from: i32, to: i32): void {
  let sum: u32 = 0;
  for (let i = from, end = min(from + WARMED_ROWS, to); i < end; i++) {
    const address = base + offsetInOrder(i);
    sum += load<u8>(address) + load<u8>(address, 63);
  }
  store<u32>(counts, sum);
}

export function sortPass(shift: u64): void {
  const from = items.start;
  const end = from + items.size;
  const to = spare.renew(items.size);
  memory.fill(counts, 0, BUCKETS * 4);
  for (let p = from; p < end; p += 8) {
    const bucket = <i32>(load<u64>(p) >> shift) & (BUCKETS - 1);
    put(counts, bucket, at(counts, bucket) + 8);
  }
  for (let bucket = 0, total: usize = 0; bucket < BUCKETS; bucket++) {
    const size = at(counts, bucket);
    put(counts, bucket, total);
    total += size;
  }
  for (let p = from; p < end; p += 8) {
    const item = load<u64>(p);
    const bucket = <i32>(item >> shift) & (BUCKETS - 1);
    store<u64>(to + at(counts, bucket), item);
    put(counts, bucket, at(counts, bucket) + 8);
  }
  spare.size = items.size;
  const sorted = spare;
  spare = items;
  items = sorted;
}

/** A stable radix sort by tag. */
export function sortOrder(always: bool): void {
  if (orderLength() < FEWEST_TO_SORT && !always) return;
  for (let shift: u64 = 32; shift < 64; shift += RADIX_BITS) sortPass(shift);
}
