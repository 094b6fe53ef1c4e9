// Finds the records in a run of bytes, from bit masks of its delimiters, line ends and quotes.
import { at, Bytes, put } from "../shared/bytes";
import { CR, isLineEnd, LF } from "./dialect";
import { maskOfByte, maskText, sawQuote } from "./masks";
import { hideQuoted } from "./quotes";

/** The text that one call looks at, unless its first record is longer. Each later pass then finds it in cache. */
const WINDOW: usize = 64 * 1024;
/** A call stops once it has this many records. Its last word may add 32 more. */
const RECORD_LIMIT = 8192;
export const RECORD_SLOTS = RECORD_LIMIT + 64;

/**
 * By record: the address of its line end, and the number of field ends from `origin` up to and with it. Each has an
 * element -1, as if a record had ended just before the first.
 */
export const recordEnds = memory.data(RECORD_SLOTS * 4 + 16, 16) + 16;
export const fieldTotals = memory.data(RECORD_SLOTS * 4 + 16, 16) + 16;

const masks = new Bytes();
/** One bit a byte from `origin`, set where a field ends. */
export let fieldEndBits: usize = 0;
export let origin: usize = 0;
/** The record after the last one found has text after a closing quote. */
export let sawStrayQuote = false;

/** Lists the records, and turns the mask of separators into that of field ends. */
function listRecords(start: usize, end: usize, separators: usize, lineEnds: usize): i32 {
  let afterLineEnd: u64 = 1;
  let total: usize = 0;
  let count = 0;
  for (let block = start, word: usize = 0; block < end && count < RECORD_LIMIT; block += 64, word += 8) {
    const ends = load<u64>(lineEnds + word);
    // Only the first of a run of line ends closes a record, which covers CRLF and blank lines.
    let closing = ends & ~((ends << 1) | afterLineEnd);
    afterLineEnd = ends >> 63;
    const fields = load<u64>(separators + word) | closing;
    store<u64>(separators + word, fields);
    // The first slot is written even when no record ends here, which spares an unpredictable branch.
    put(recordEnds, count, block + <usize>ctz(closing));
    put(fieldTotals, count, total + <usize>popcnt(fields & (closing ^ (closing - 1))));
    count += i32(closing !== 0);
    for (closing &= closing - 1; closing; closing &= closing - 1, count++) {
      put(recordEnds, count, block + <usize>ctz(closing));
      put(fieldTotals, count, total + <usize>popcnt(fields & (closing ^ (closing - 1))));
    }
    total += <usize>popcnt(fields);
  }
  // The last word reaches past the end.
  while (count > 0 && at(recordEnds, count - 1) >= end) count--;
  return count;
}

function findIn(start: usize, length: usize): i32 {
  const size = ((length + 63) >> 6) << 3;
  const separators = masks.renew(3 * size);
  const lineEnds = separators + size;
  const quotes = lineEnds + size;
  maskText(start, start + length, separators, lineEnds, quotes);
  const stray: usize = sawQuote ? hideQuoted(quotes, separators, lineEnds, size) : -1;
  fieldEndBits = separators;
  sawStrayQuote = stray < length;
  return listRecords(start, start + min(length, stray), separators, lineEnds);
}

/** Notes the first records that end in [start, end), which must begin at a record's start. Returns how many. */
export function findRecords(start: usize, end: usize): i32 {
  origin = start;
  put(recordEnds, -1, start - 1);
  let count = 0;
  for (let window = WINDOW, length: usize = 0; count === 0 && length < end - start; window <<= 2) {
    length = min(window, end - start);
    count = findIn(start, length);
    if (sawStrayQuote) break;
  }
  return count;
}

export function recordStart(record: i32): usize {
  return skipLineEnds(at(recordEnds, record - 1) + 1, at(recordEnds, record));
}

export function skipLineEnds(from: usize, end: usize): usize {
  let p = from;
  while (p < end && isLineEnd(load<u8>(p))) p++;
  return p;
}

/** Counts LF, CRLF and lone CR. The byte before `start` must be the one that came before it in the input. */
export function countLines(start: usize, end: usize): i32 {
  let lines = 0;
  let afterReturn = u64(load<u8>(start - 1) === CR);
  for (let block = start; block < end; block += 64) {
    const returns = maskOfByte(block, CR);
    const ends = returns | (maskOfByte(block, LF) & ~((returns << 1) | afterReturn));
    lines += <i32>popcnt(end - block < 64 ? ends & ((u64(1) << (<u64>(end - block))) - 1) : ends);
    afterReturn = returns >> 63;
  }
  return lines;
}
