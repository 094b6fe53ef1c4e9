// Turns text into bit masks, one bit a byte and 64 bytes a word. Each pass is a loop small enough to stay in registers.
import { CR, delimiter, escaper, LF, quote, TAB, whitespace } from "./dialect";

/** What `maskText` saw, perhaps in bytes past the end. */
export let sawQuote = false;
export let sawNonAscii = false;

function equalityMask(a: v128, b: v128, c: v128, d: v128, byte: v128): u64 {
  const low = i8x16.bitmask(i8x16.eq(a, byte)) | (i8x16.bitmask(i8x16.eq(b, byte)) << 16);
  const high = i8x16.bitmask(i8x16.eq(c, byte)) | (i8x16.bitmask(i8x16.eq(d, byte)) << 16);
  return <u64>(<u32>low) | ((<u64>(<u32>high)) << 32);
}

function maskAt(block: usize, byte: v128): u64 {
  return inline.always(
    equalityMask(v128.load(block), v128.load(block, 16), v128.load(block, 32), v128.load(block, 48), byte),
  );
}

export function maskOfByte(block: usize, byte: u8): u64 {
  return inline.always(maskAt(block, i8x16.splat(byte)));
}

function matchesIn(a: v128, b: v128, c: v128, d: v128, byte: v128): v128 {
  return v128.or(v128.or(i8x16.eq(a, byte), i8x16.eq(b, byte)), v128.or(i8x16.eq(c, byte), i8x16.eq(d, byte)));
}

const lanes = memory.data(16, 16);

/** A byte in every lane. It goes through memory, or V8 would build it again in each round of a loop. */
function everyLane(byte: u8): v128 {
  v128.store(lanes, i8x16.splat(byte));
  return v128.load(lanes);
}

function maskBasics(
  start: usize,
  end: usize,
  separators: usize,
  lineEnds: usize,
  quoteMask: usize,
  withQuotes: bool,
): void {
  const delimiters = everyLane(delimiter);
  const feeds = everyLane(LF);
  const quotes = everyLane(quote);
  const returns = everyLane(CR);
  let anyQuote = i8x16.splat(0);
  let allMarks: u64 = 0;
  let anyReturn = anyQuote;
  let allBytes = anyQuote;
  for (let block = start, word: usize = 0; block < end; block += 64, word += 8) {
    const a = v128.load(block);
    const b = v128.load(block, 16);
    const c = v128.load(block, 32);
    const d = v128.load(block, 48);
    store<u64>(separators + word, inline.always(equalityMask(a, b, c, d, delimiters)));
    store<u64>(lineEnds + word, inline.always(equalityMask(a, b, c, d, feeds)));
    if (withQuotes) {
      const marks = inline.always(equalityMask(a, b, c, d, quotes));
      store<u64>(quoteMask + word, marks);
      allMarks |= marks;
    } else anyQuote = v128.or(anyQuote, inline.always(matchesIn(a, b, c, d, quotes)));
    anyReturn = v128.or(anyReturn, inline.always(matchesIn(a, b, c, d, returns)));
    allBytes = v128.or(allBytes, v128.or(v128.or(a, b), v128.or(c, d)));
  }
  sawQuote = (allMarks !== 0 || v128.any_true(anyQuote)) && quote !== CR;
  sawNonAscii = i8x16.bitmask(allBytes) !== 0;
  if (v128.any_true(anyReturn)) addMask(start, end, lineEnds, CR);
  if (whitespace) addMask(start, end, separators, TAB);
}

/** Only notes whether there is a quote, which is cheaper than masking them. */
export function maskUnquoted(start: usize, end: usize, separators: usize, lineEnds: usize): void {
  inline.always(maskBasics(start, end, separators, lineEnds, 0, false));
}

export function maskQuoted(start: usize, end: usize, separators: usize, lineEnds: usize, quotes: usize): void {
  inline.always(maskBasics(start, end, separators, lineEnds, quotes, true));
}

/** Masks delimiters, line ends and, if `sawQuote` comes out true, the quotes that are not escaped. */
export function maskText(start: usize, end: usize, separators: usize, lineEnds: usize, quotes: usize): void {
  // Text with quotes is mostly followed by more.
  const expectsQuotes = sawQuote;
  if (expectsQuotes) maskQuoted(start, end, separators, lineEnds, quotes);
  else maskUnquoted(start, end, separators, lineEnds);
  if (!sawQuote) return;
  if (!expectsQuotes) {
    memory.fill(quotes, 0, ((end - start + 63) >> 6) << 3);
    addMask(start, end, quotes, quote);
  }
  if (escaper !== quote) dropEscaped(start, end, quotes);
}

function addMask(start: usize, end: usize, mask: usize, byte: u8): void {
  const bytes = everyLane(byte);
  for (let block = start, word = mask; block < end; block += 64, word += 8) {
    store<u64>(word, load<u64>(word) | inline.always(maskAt(block, bytes)));
  }
}

/** Clears the bits that follow an escape character which is not itself escaped. */
function dropEscaped(start: usize, end: usize, mask: usize): void {
  const escapers = everyLane(escaper);
  for (let block = start, word = mask, carry: u64 = 0; block < end; block += 64, word += 8) {
    let escaped = carry;
    carry = 0;
    for (let escapes = maskAt(block, escapers) & ~escaped; escapes; escapes &= (escapes - 1) & ~escaped) {
      const first = escapes & -escapes;
      escaped |= first << 1;
      carry = first >> 63;
    }
    store<u64>(word, load<u64>(word) & ~escaped);
  }
}
