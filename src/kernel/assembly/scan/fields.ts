// Finds fields from the bitmap that `findRecords` leaves, and takes their quotes off.
import { at, Bytes, containsAny, put } from "../shared/bytes";
import { columns, escaper, quote, quoting, whitespace } from "./dialect";
import { fieldEndBits, origin } from "./records";

/** An unaligned 64-bit load, shifted by up to 7, has this many bits that can be trusted. */
const WINDOW: usize = 56;

/** The 57 to 64 bits of a bitmap from an offset on, with zeros after them. */
export function bitsFrom(bitmap: usize, offset: usize): u64 {
  return load<u64>(bitmap + (offset >> 3)) >> <u64>(offset & 7);
}

/** The field ends in the `WINDOW` bytes from an address. */
function fieldEndsFrom(address: usize): u64 {
  return inline.always(bitsFrom(fieldEndBits, address - origin)) & ((u64(1) << (<u64>WINDOW)) - 1);
}

function farFieldEnd(from: usize, skip: i32): usize {
  let window = from;
  let left = skip;
  for (; <i32>popcnt(fieldEndsFrom(window)) <= left; window += WINDOW) left -= <i32>popcnt(fieldEndsFrom(window));
  let bits = fieldEndsFrom(window);
  for (; left > 0; left--) bits &= bits - 1;
  return window + <usize>ctz(bits);
}

/** The address of the field end that comes `skip` after the first one at or past `from`. It must exist. */
export function nthFieldEnd(from: usize, skip: i32): usize {
  let bits = inline.always(fieldEndsFrom(from));
  if (skip & 1) bits &= bits - 1;
  if (skip & 2) {
    bits &= bits - 1;
    bits &= bits - 1;
  }
  return bits !== 0 && skip < 4 ? from + <usize>ctz(bits) : farFieldEnd(from, skip);
}

const bounds = new Bytes();
/** After `splitRecord`: whether any field past the last column holds a value. */
export let hasExtraValue = false;

export function fieldStart(column: i32): usize {
  return at(bounds.start, column << 1);
}

export function fieldEnd(column: i32): usize {
  return at(bounds.start, (column << 1) + 1);
}

/** Notes where each column of a record lies, with missing ones empty. Returns the number of fields. */
export function splitRecord(start: usize, end: usize): i32 {
  const table = bounds.renew((<usize>columns) << 3);
  const width = columns;
  hasExtraValue = false;
  let count = 0;
  let from = start;
  for (let window = start; from <= end; window += WINDOW) {
    for (let bits = inline.always(fieldEndsFrom(window)); bits && from <= end; bits &= bits - 1) {
      const to = window + <usize>ctz(bits);
      if (to > from || !whitespace) {
        if (count < width) {
          put(table, count << 1, from);
          put(table, (count << 1) + 1, to);
        } else if (to > from && !(to - from === 2 && isQuoted(from, to))) hasExtraValue = true;
        count++;
      }
      from = to + 1;
    }
  }
  for (let column = count; column < width; column++) {
    put(table, column << 1, end);
    put(table, (column << 1) + 1, end);
  }
  return count;
}

export function isQuoted(start: usize, end: usize): bool {
  return load<u8>(start) === quote && quoting && end > start;
}

const unescaped = new Bytes();
/** What `readValue` found. It lasts until the next call. */
export let valueStart: usize = 0;
export let valueLength: usize = 0;

export function readValue(start: usize, end: usize): void {
  valueStart = start;
  valueLength = end - start;
  if (!isQuoted(start, end)) return;
  valueStart += 1;
  valueLength -= 2;
  if (containsAny(valueStart, valueLength, escaper, escaper, escaper, escaper)) removeEscapes();
}

function removeEscapes(): void {
  const start = unescaped.renew(valueLength);
  let to = start;
  for (let from = valueStart, end = valueStart + valueLength; from < end; from++) {
    if (load<u8>(from) === escaper) from++;
    store<u8>(to++, load<u8>(from));
  }
  valueStart = start;
  valueLength = to - start;
}
