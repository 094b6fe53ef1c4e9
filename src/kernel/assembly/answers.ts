// Remembers what SQLite answered for each key, so that a repeated key is asked once.
//
// An entry:  0 u64 hash,  8 u32 key length,  12 u32 offset of its first match in `matches`,  16 u32 matches,  20 key
import { at, Bytes, copy, equal, put, writeDecimal } from "./bytes";
import { addToOrder, clearOrder, offsetInOrder, orderLength, sortOrder, WARMED_ROWS, warmInOrder } from "./hash-order";
import { beginRequest, ELEMENT_HEADER, endRequest, INTEGER, RAW_TEXT, request, writeElementHeader } from "./jsonb";
import { DISCARDED, HEADER, hashOf, keyLengthOf, numberOf, sizeOf, verdictOf } from "./packed-row";
import { batch, probeValueOf, SLOT_PREFIX } from "./store";

const ENTRY_HEADER: usize = 20;
const TAG_DIGITS: usize = 15;
const FEWEST_SLOTS = 64;

/** Offset 0 holds an entry with no matches, which stands for every discarded row and marks a free slot. */
const entries = new Bytes();
const matches = new Bytes();
/** Open addressing, at most half full. */
const slots = new Bytes();
let slotMask = 0;
let entryCount = 0;
/** The offset of each requested row's entry. */
const rowEntries = new Bytes();
let requestedRows = 0;
const warmed = memory.data(WARMED_ROWS * 4, 16);

/** The number of the last row that `takeAnswer` took. */
export let lastMatchNumber: u32 = 0;

/** By the hash's top bits, so that an answer, which is sorted by them, walks the slots in order. */
function homeSlot(hash: u64): i32 {
  return <i32>(hash >> <u64>(32 + clz(slotMask)));
}

export function resizeSlots(count: i32): void {
  slotMask = count - 1;
  memory.fill(slots.renew((<usize>count) << 2), 0, (<usize>count) << 2);
  for (
    let offset = ENTRY_HEADER;
    offset < entries.size;
    offset += ENTRY_HEADER + load<u32>(entries.start + offset, 8)
  ) {
    let slot = homeSlot(load<u64>(entries.start + offset));
    while (at(slots.start, slot)) slot = (slot + 1) & slotMask;
    put(slots.start, slot, offset);
  }
}

export function forgetAnswers(): void {
  memory.fill(entries.renew(ENTRY_HEADER), 0, ENTRY_HEADER);
  entries.size = ENTRY_HEADER;
  matches.size = 0;
  entryCount = 0;
  resizeSlots(FEWEST_SLOTS);
}

export function answersSize(): usize {
  return entries.size + matches.size + slots.capacity;
}

/** The slot that holds a packed row's key, or the free one where it belongs. */
function slotFor(row: usize): i32 {
  const hash = hashOf(row);
  const length = keyLengthOf(row);
  let slot = homeSlot(hash);
  for (let offset = at(slots.start, slot); offset; offset = at(slots.start, slot)) {
    const entry = entries.start + offset;
    if (load<u64>(entry) === hash && <usize>load<u32>(entry, 8) === length) {
      if (inline.always(equal(entry + ENTRY_HEADER, row + HEADER, length))) break;
    }
    slot = (slot + 1) & slotMask;
  }
  return slot;
}

function addEntry(row: usize, slot: i32): usize {
  const offset = entries.size;
  const length = keyLengthOf(row);
  const entry = entries.reserve(ENTRY_HEADER + length);
  store<u64>(entry, hashOf(row));
  store<u32>(entry, <u32>length, 8);
  store<u64>(entry, 0, 12);
  entries.endAt(copy(entry + ENTRY_HEADER, row + HEADER, length));
  put(slots.start, slot, offset);
  addToOrder(hashOf(row), offset);
  if (++entryCount > slotMask >> 1) resizeSlots((slotMask + 1) << 2);
  return offset;
}

export function writeLookup(entry: usize): void {
  const length = <usize>load<u32>(entry, 8);
  const key = writeElementHeader(request.reserve(2 * ELEMENT_HEADER + length + TAG_DIGITS), RAW_TEXT, length);
  const tag = copy(key, entry + ENTRY_HEADER, length);
  const end = writeDecimal(tag + ELEMENT_HEADER, probeValueOf(load<u64>(entry)));
  writeElementHeader(tag, INTEGER, end - tag - ELEMENT_HEADER);
  request.endAt(end);
}

/** Loads the slots and entries of the next rows, which lie `gap` bytes apart, ahead of their use. */
function warmEntries(first: usize, end: usize, gap: usize): void {
  let sum: usize = 0;
  let count = 0;
  for (let row = first; row < end && count < WARMED_ROWS; row += sizeOf(row) + gap) {
    put(warmed, count++, at(slots.start, homeSlot(hashOf(row))));
  }
  for (let i = 0; i < count; i++)
    sum += load<u8>(entries.start + at(warmed, i)) + load<u8>(entries.start + at(warmed, i), 32);
  put(warmed, 0, sum);
}

/** The same for the first matches of the requested rows from `index` on. */
export function warmMatches(index: i32): void {
  let sum: usize = 0;
  for (let i = index, end = min(index + WARMED_ROWS, requestedRows); i < end; i++) {
    const row = firstMatch(entryOfRow(i));
    sum += load<u8>(row) + load<u8>(row, 63);
  }
  put(warmed, 0, sum);
}

/** Finds or makes the entries of the next few rows, and returns the row after them. */
export function noteEntries(first: usize, end: usize): usize {
  warmEntries(first, end, 0);
  let row = first;
  for (let count = 0; row < end && count < WARMED_ROWS; row += sizeOf(row), count++) {
    let offset: usize = 0;
    if (verdictOf(row) !== DISCARDED) {
      const slot = slotFor(row);
      offset = at(slots.start, slot);
      if (!offset) offset = addEntry(row, slot);
    }
    put(rowEntries.start, requestedRows++, offset);
  }
  return row;
}

/** Lists the keys not yet answered among the batch's rows between two offsets, and returns how many there are. */
export function noteKeys(from: usize, to: usize, mustSort: bool): i32 {
  clearOrder();
  rowEntries.renew(((to - from) / HEADER) << 2);
  requestedRows = 0;
  for (let row = batch.start + from; row < batch.start + to; ) row = noteEntries(row, batch.start + to);
  sortOrder(mustSort);
  return orderLength();
}

/** Writes `{key: hash, …}` for a stretch of the keys that `noteKeys` listed. */
export function lookupRequest(from: i32, to: i32): usize {
  beginRequest();
  for (let index = from; index < to; index++) {
    if ((index - from) % WARMED_ROWS === 0) warmInOrder(entries.start, index, to);
    writeLookup(entries.start + offsetInOrder(index));
  }
  return endRequest();
}

export function reserveAnswer(size: usize): usize {
  return matches.reserve(size);
}

/** Files the stored rows written at `reserveAnswer` under their keys. Returns how many there are. */
export function takeAnswer(size: usize): i32 {
  let count = 0;
  let previous: usize = 0;
  const end = matches.start + matches.size + size;
  for (let row = end - size + SLOT_PREFIX; row < end; row = nextMatch(row), count++) {
    if (count % WARMED_ROWS === 0) warmEntries(row, end, SLOT_PREFIX);
    const offset = at(slots.start, slotFor(row));
    const entry = entries.start + offset;
    // SQLite does not promise the order of `group_concat`. Stop rather than misplace a row if it ever changes.
    if (!offset || (offset === previous ? numberOf(row) <= lastMatchNumber : matchCount(entry) > 0)) unreachable();
    if (offset !== previous) store<u32>(entry, <u32>(row - matches.start), 12);
    store<u32>(entry, matchCount(entry) + 1, 16);
    previous = offset;
    lastMatchNumber = numberOf(row);
  }
  matches.size += size;
  return count;
}

/** The entry of the row at an index among those last requested. */
export function entryOfRow(index: i32): usize {
  return entries.start + at(rowEntries.start, index);
}

export function matchCount(entry: usize): u32 {
  return load<u32>(entry, 16);
}

export function firstMatch(entry: usize): usize {
  return matches.start + load<u32>(entry, 12);
}

export function nextMatch(row: usize): usize {
  return row + sizeOf(row) + SLOT_PREFIX;
}
