// Finds the records in a run of bytes, 64 at a time, as bit masks of delimiters, line ends and quotes.
import { at, Bytes, put } from "./bytes";
import { CR, delimiter, escaper, isLineEnd, LF, quote, quoting, TAB, whitespace } from "./dialect";

/** A call stops once it has this many records. Its last block may add 32 more. */
const RECORD_LIMIT = 4096;
export const RECORD_SLOTS = RECORD_LIMIT + 64;

/** By record: the address of its line end, and the number of delimiters from `origin` up to there. */
export const recordEnds = memory.data(RECORD_SLOTS * 4, 16);
export const delimiterTotals = memory.data(RECORD_SLOTS * 4, 16);

/** One bit a byte from `origin`, set where a field ends. */
const fieldEnds = new Bytes();
export let fieldEndBits: usize = 0;
export let origin: usize = 0;

export let sawQuote = false;
export let sawNonAscii = false;
/** The record after the last one found has text after a closing quote. */
export let sawStrayQuote = false;

// What one block leaves to the next.
let insideCarry: u64 = 0;
let closerCarry: u64 = 0;
let escapeCarry: u64 = 0;
let strayBits: u64 = 0;

function maskOf(a: v128, b: v128, c: v128, d: v128, byte: v128): u64 {
  const low = i8x16.bitmask(i8x16.eq(a, byte)) | (i8x16.bitmask(i8x16.eq(b, byte)) << 16);
  const high = i8x16.bitmask(i8x16.eq(c, byte)) | (i8x16.bitmask(i8x16.eq(d, byte)) << 16);
  return <u64>(<u32>low) | ((<u64>(<u32>high)) << 32);
}

function maskAt(block: usize, byte: u8): u64 {
  return maskOf(v128.load(block), v128.load(block, 16), v128.load(block, 32), v128.load(block, 48), i8x16.splat(byte));
}

function matchesIn(a: v128, b: v128, c: v128, d: v128, byte: v128): v128 {
  return v128.or(v128.or(i8x16.eq(a, byte), i8x16.eq(b, byte)), v128.or(i8x16.eq(c, byte), i8x16.eq(d, byte)));
}

/** Each bit becomes the parity of the bits up to it: set from an opening quote until just before its closing one. */
function prefixXor(bits: u64): u64 {
  let x = bits ^ (bits << 1);
  x ^= x << 2;
  x ^= x << 4;
  x ^= x << 8;
  x ^= x << 16;
  return x ^ (x << 32);
}

/** The bytes that follow an escape character which is not itself escaped. */
function escapedBytes(block: usize): u64 {
  let escaped = escapeCarry;
  escapeCarry = 0;
  let escapes = maskAt(block, escaper) & ~escaped;
  while (escapes) {
    const first = escapes & -escapes;
    escaped |= first << 1;
    escapeCarry = first >> 63;
    escapes &= ~(first | escaped);
  }
  return escaped;
}

/**
 * The bytes inside quotes. A quote opens a field only at `fieldStarts`, or right after a closing quote, which makes a
 * doubled one. Any other opening quote is text: it is dropped, first one first, since it changes all that follow.
 */
function quotedBytes(allQuotes: u64, separators: u64, fieldStarts: u64): u64 {
  const doubling: u64 = escaper === quote ? -1 : 0;
  let quotes = allQuotes;
  while (true) {
    const inside = inline.always(prefixXor(quotes)) ^ insideCarry;
    const closers = quotes & ~inside;
    const afterCloser = (closers << 1) | closerCarry;
    const text = quotes & inside & ~(fieldStarts | (afterCloser & doubling));
    if (!text) {
      strayBits = afterCloser & ~(separators | (quotes & doubling));
      insideCarry = <u64>(<i64>inside >> 63);
      closerCarry = closers >> 63;
      return inside;
    }
    quotes ^= text & -text;
  }
}

/** Notes the records that end in [start, end), which must begin at a record's start. Returns how many there are. */
export function findRecords(start: usize, end: usize): i32 {
  origin = start;
  fieldEndBits = fieldEnds.renew(((end - start) >> 3) + 8);
  insideCarry = closerCarry = escapeCarry = 0;
  sawQuote = sawStrayQuote = false;

  const delimiters = i8x16.splat(delimiter);
  const quotes = i8x16.splat(quote);
  const feeds = i8x16.splat(LF);
  const returns = i8x16.splat(CR);
  const unusualDialect = whitespace || escaper !== quote;
  let careful = unusualDialect;
  let allBytes = i8x16.splat(0);
  let bits = fieldEndBits;
  let afterLineEnd: u64 = 1;
  let total: usize = 0;
  let count = 0;

  for (let block = start; block < end && count < RECORD_LIMIT; block += 64, bits += 8) {
    const a = v128.load(block);
    const b = v128.load(block, 16);
    const c = v128.load(block, 32);
    const d = v128.load(block, 48);
    allBytes = v128.or(allBytes, v128.or(v128.or(a, b), v128.or(c, d)));
    let separators = inline.always(maskOf(a, b, c, d, delimiters));
    let lineEnds = inline.always(maskOf(a, b, c, d, feeds));

    const returnBytes = inline.always(matchesIn(a, b, c, d, returns));
    // Once a run has shown a quote or a CR, looking in every block is cheaper than a mispredicted branch.
    if (careful || v128.any_true(v128.or(returnBytes, inline.always(matchesIn(a, b, c, d, quotes))))) {
      careful = true;
      if (v128.any_true(returnBytes)) lineEnds |= inline.always(maskOf(a, b, c, d, returns));
      let quoteBits = quoting ? inline.always(maskOf(a, b, c, d, quotes)) : 0;
      if (unusualDialect) {
        if (whitespace) separators |= maskAt(block, TAB);
        if (escaper !== quote) quoteBits &= ~escapedBytes(block);
      }
      if (sawQuote || quoteBits) {
        sawQuote = true;
        const previous = load<u8>(block - 1);
        const atFieldStart = afterLineEnd | u64(previous === delimiter) | (u64(previous === TAB) & u64(whitespace));
        const both = separators | lineEnds;
        const outside = ~quotedBytes(quoteBits, both, (both << 1) | atFieldStart);
        separators &= outside;
        lineEnds &= outside;
        if (strayBits && block + <usize>ctz(strayBits) < end) {
          sawStrayQuote = true;
          lineEnds &= (strayBits & -strayBits) - 1;
          end = min(end, block + 64);
        }
      }
    }

    store<u64>(bits, separators | lineEnds);
    // Only the first of a run of line ends closes a record, which covers CRLF and blank lines.
    let closing = lineEnds & ~((lineEnds << 1) | afterLineEnd);
    afterLineEnd = lineEnds >> 63;
    // The first slot is written even when no record ends here, which spares an unpredictable branch.
    do {
      put(recordEnds, count, block + <usize>ctz(closing));
      put(delimiterTotals, count, total + <usize>popcnt(separators & (closing - 1) & ~closing));
      count += i32(closing !== 0);
      closing &= closing - 1;
    } while (closing);
    total += <usize>popcnt(separators);
  }

  sawNonAscii = i8x16.bitmask(allBytes) !== 0;
  // The last block reads past the end.
  while (count > 0 && at(recordEnds, count - 1) >= end) count--;
  return count;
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
    const returns = maskAt(block, CR);
    const ends = returns | (maskAt(block, LF) & ~((returns << 1) | afterReturn));
    lines += <i32>popcnt(end - block < 64 ? ends & ((u64(1) << (<u64>(end - block))) - 1) : ends);
    afterReturn = returns >> 63;
  }
  return lines;
}
