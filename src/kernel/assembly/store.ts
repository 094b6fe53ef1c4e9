// Turns the build side's packed rows into insert requests.
import { Bytes, copy, writeDigits } from "./bytes";
import {
  addToOrder,
  bucketStart,
  clearOrder,
  offsetInOrder,
  orderLength,
  sortOrder,
  tagInOrder,
  tagOf,
  WARMED_ROWS,
  warmInOrder,
} from "./hash-order";
import { beginRequest, ELEMENT_HEADER, endRequest, RAW_TEXT, request, writeElementHeader } from "./jsonb";
import { HEADER, hashOf, keyLengthOf, numberOf, setNumber, sizeOf } from "./packed-row";

const SLOT_DIGITS: usize = 19;
/** A stored row starts with its slot in decimal and a space, as a JSONB member has room for only two values. */
export const SLOT_PREFIX: usize = SLOT_DIGITS + 1;

/** The packed rows in hand: first the build side's, later the probe side's. */
export const batch = new Bytes();
/** How many stored rows have a size of each bit length. */
export const sizeHistogram = memory.data(33 * 8, 8);
/** Where the last `insertRequest` stopped. */
export let firstNotRequested = 0;

export function reserveBatch(size: usize): usize {
  return batch.reserve(size);
}

/** Takes in the rows written at `reserveBatch`, and numbers them within their whole input. */
export function extendBatch(size: usize, firstNumber: u32): usize {
  const start = batch.start + batch.size;
  for (let row = start; firstNumber > 0 && row < start + size; row += sizeOf(row))
    setNumber(row, numberOf(row) + firstNumber);
  batch.size += size;
  return batch.size;
}

export function clearBatch(): void {
  batch.size = 0;
}

/** Returns the number of rows. */
export function sortBatch(): i32 {
  clearOrder();
  for (let offset: usize = 0; offset < batch.size; offset += sizeOf(batch.start + offset)) {
    addToOrder(hashOf(batch.start + offset), offset);
  }
  sortOrder(true);
  return orderLength();
}

/** Whether a slot is the hash alone. join/table/build-table.ts describes both kinds. */
let slotsAreHashes = false;

/** What a lookup sends for a hash. 49 bits make a varint of seven bytes, and seldom repeat among a few million. */
export function probeValueOf(hash: u64): u64 {
  return slotsAreHashes ? hash >> 15 : tagOf(hash);
}

function slotOf(row: usize): u64 {
  return slotsAreHashes ? probeValueOf(hashOf(row)) : (tagOf(hashOf(row)) << 32) | <u64>numberOf(row);
}

/** Makes each slot the hash alone if no two rows of the sorted batch would share one. It must be the only batch. */
export function tryHashesAsSlots(): bool {
  slotsAreHashes = true;
  for (let i = 1; i < orderLength() && slotsAreHashes; i++) {
    for (let j = i - 1; j >= 0 && tagInOrder(j) === tagInOrder(i) && slotsAreHashes; j--) {
      slotsAreHashes = slotOf(batch.start + offsetInOrder(i)) !== slotOf(batch.start + offsetInOrder(j));
    }
  }
  return slotsAreHashes;
}

export function writeInsert(row: usize): void {
  const keyLength = keyLengthOf(row);
  const size = SLOT_PREFIX + sizeOf(row);
  let to = request.reserve(2 * ELEMENT_HEADER + keyLength + size);
  to = copy(writeElementHeader(to, RAW_TEXT, keyLength), row + HEADER, keyLength);
  to = writeDigits(writeElementHeader(to, RAW_TEXT, size), slotOf(row), SLOT_DIGITS);
  store<u8>(to, 0x20);
  request.endAt(copy(to + 1, row, sizeOf(row)));
  const bucket = sizeHistogram + ((32 - clz(size)) << 3);
  store<f64>(bucket, load<f64>(bucket) + 1);
}

/** Writes `{key: slot and row, …}` for a stretch of the sorted batch, up to about `limit` bytes. */
export function insertRequest(from: i32, to: i32, limit: usize): usize {
  beginRequest();
  let index = from;
  for (; index < to && request.size < limit; index++) {
    if ((index - from) % WARMED_ROWS === 0) warmInOrder(batch.start, index, to);
    writeInsert(batch.start + offsetInOrder(index));
  }
  firstNotRequested = index;
  return endRequest();
}

/** Copies the sorted batch's rows whose hash has this top byte to the request buffer, and returns their size. */
export function copyBucket(bucket: usize): usize {
  request.size = 0;
  for (let from = bucketStart(bucket), to = bucketStart(bucket + 1), index = from; index < to; index++) {
    if ((index - from) % WARMED_ROWS === 0) warmInOrder(batch.start, index, to);
    const row = batch.start + offsetInOrder(index);
    request.endAt(copy(request.reserve(sizeOf(row)), row, sizeOf(row)));
  }
  return request.size;
}

/** The offset in the batch that lies `count` rows after another, or its end. */
export function offsetAfter(from: usize, count: u32): usize {
  if (<usize>count >= batch.size / HEADER) return batch.size;
  let offset = from;
  for (let i: u32 = 0; i < count && offset < batch.size; i++) offset += sizeOf(batch.start + offset);
  return offset;
}
