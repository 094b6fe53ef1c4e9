// Finds fields from the bitmap that `findRecords` leaves, and unquotes them.
import { at, Bytes, containsAny, put } from "../shared/bytes";
import { columns, escaper, quote, quoting, whitespace } from "./dialect";
import { fieldEndBits, origin } from "./records";

/** How many bits of each `bitsFrom` result are used. That many are valid at any offset. */
const BITS_PER_LOAD: usize = 56;

/**
 * Reads a bitmap from a bit offset. The result has 57 to 64 valid bits, then zeros. For offset 11:
 *
 *   bitmap          00100100 01001010
 *   load at byte 1           01001010    11 >> 3 is 1
 *   >> 3                     01010000    11 & 7 is 3, so bit 11 now comes first
 */
export function bitsFrom(bitmap: usize, offset: usize): u64 {
  return load<u64>(bitmap + (offset >> 3)) >> <u64>(offset & 7);
}

/** The field ends in the `BITS_PER_LOAD` bytes from an address. */
function fieldEndsFrom(address: usize): u64 {
  return inline.always(bitsFrom(fieldEndBits, address - origin)) & ((u64(1) << (<u64>BITS_PER_LOAD)) - 1);
}

function nthFieldEndSlow(from: usize, skip: i32): usize {
  let window = from;
  let remaining = skip;
  for (; <i32>popcnt(fieldEndsFrom(window)) <= remaining; window += BITS_PER_LOAD)
    remaining -= <i32>popcnt(fieldEndsFrom(window));
  let bits = fieldEndsFrom(window);
  for (; remaining > 0; remaining--) bits &= bits - 1;
  return window + <usize>ctz(bits);
}

/**
 * The address of a field end at or after `from`, skipping the first `skip` of them. It must exist. Each `bits &= bits -
 * 1` clears the lowest set bit, and so skips one field end:
 *
 *   input     ab,c,def,g
 *   bits      0010100010
 *   bits - 1  1100100010
 *   skip 1    0000100010    bits AND (bits - 1)
 *   skip 2    0000000010    the same again. `ctz` then gives the offset, 8.
 */
export function nthFieldEnd(from: usize, skip: i32): usize {
  let bits = inline.always(fieldEndsFrom(from));
  if (skip & 1) bits &= bits - 1;
  if (skip & 2) {
    bits &= bits - 1;
    bits &= bits - 1;
  }
  return bits !== 0 && skip < 4 ? from + <usize>ctz(bits) : nthFieldEndSlow(from, skip);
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

/** Splits a record for `fieldStart` and `fieldEnd`. Missing columns are empty. Returns the number of fields. */
export function splitRecord(start: usize, end: usize): i32 {
  const table = bounds.renew((<usize>columns) << 3);
  const width = columns;
  hasExtraValue = false;
  let count = 0;
  let from = start;
  for (let window = start; from <= end; window += BITS_PER_LOAD) {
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
/** The result of `readValue`: a field without its quotes and escapes. It is valid until the next call. */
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
