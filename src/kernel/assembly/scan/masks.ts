// Turns text into bit masks, with one bit per byte and so 64 bytes per word. Each pass is a loop small enough to stay
// in registers.
//
// The examples in this folder draw the lowest bit on the left, under its byte. So `<< 1` moves a bit one place right.
import { CR, delimiter, escaper, LF, quote, TAB, whitespace } from "./dialect";

/** What the last `maskText` saw. Bytes just past the end of the text may count too. */
export let sawQuote = false;
export let sawNonAscii = false;

/**
 * One bit for each of the 64 bytes in `a` to `d`, set where it equals `byte`. Each vector gives 16 of the bits:
 *
 *   input   id,7,"x",name,42
 *   commas  0010100010000100
 */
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

function anyEqual(a: v128, b: v128, c: v128, d: v128, byte: v128): v128 {
  return v128.or(v128.or(i8x16.eq(a, byte), i8x16.eq(b, byte)), v128.or(i8x16.eq(c, byte), i8x16.eq(d, byte)));
}

const broadcastBuffer = memory.data(16, 16);

/** Repeats a byte in every lane. It goes through memory, or V8 would rebuild the vector in each loop iteration. */
function broadcast(byte: u8): v128 {
  v128.store(broadcastBuffer, i8x16.splat(byte));
  return v128.load(broadcastBuffer);
}

function buildMasks(
  start: usize,
  end: usize,
  separators: usize,
  lineEnds: usize,
  quoteMask: usize,
  withQuotes: bool,
): void {
  const delimiters = broadcast(delimiter);
  const lineFeeds = broadcast(LF);
  const quotes = broadcast(quote);
  const returns = broadcast(CR);
  let anyQuote = i8x16.splat(0);
  let allQuoteBits: u64 = 0;
  let anyReturn = anyQuote;
  let allBytes = anyQuote;
  for (let block = start, word: usize = 0; block < end; block += 64, word += 8) {
    const a = v128.load(block);
    const b = v128.load(block, 16);
    const c = v128.load(block, 32);
    const d = v128.load(block, 48);
    store<u64>(separators + word, inline.always(equalityMask(a, b, c, d, delimiters)));
    store<u64>(lineEnds + word, inline.always(equalityMask(a, b, c, d, lineFeeds)));
    if (withQuotes) {
      const quoteBits = inline.always(equalityMask(a, b, c, d, quotes));
      store<u64>(quoteMask + word, quoteBits);
      allQuoteBits |= quoteBits;
    } else anyQuote = v128.or(anyQuote, inline.always(anyEqual(a, b, c, d, quotes)));
    anyReturn = v128.or(anyReturn, inline.always(anyEqual(a, b, c, d, returns)));
    allBytes = v128.or(allBytes, v128.or(v128.or(a, b), v128.or(c, d)));
  }
  sawQuote = (allQuoteBits !== 0 || v128.any_true(anyQuote)) && quote !== CR;
  sawNonAscii = i8x16.bitmask(allBytes) !== 0;
  if (v128.any_true(anyReturn)) addMask(start, end, lineEnds, CR);
  if (whitespace) addMask(start, end, separators, TAB);
}

/** Masks delimiters and line ends. For quotes it only sets `sawQuote`, which is cheaper than masking them. */
export function maskUnquoted(start: usize, end: usize, separators: usize, lineEnds: usize): void {
  inline.always(buildMasks(start, end, separators, lineEnds, 0, false));
}

export function maskQuoted(start: usize, end: usize, separators: usize, lineEnds: usize, quotes: usize): void {
  inline.always(buildMasks(start, end, separators, lineEnds, quotes, true));
}

/** Masks delimiters, line ends and, if `sawQuote` comes out true, the quotes that are not escaped. */
export function maskText(start: usize, end: usize, separators: usize, lineEnds: usize, quotes: usize): void {
  // If the last window had quotes, this one probably does too.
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
  const bytes = broadcast(byte);
  for (let block = start, word = mask; block < end; block += 64, word += 8) {
    store<u64>(word, load<u64>(word) | inline.always(maskAt(block, bytes)));
  }
}

/**
 * Clears the mask's bits for escaped bytes: those that follow an escape character which is not itself escaped.
 *
 *   input    "a\"b\\"
 *   escapes  00100110    taken lowest first (`x & -x`), skipping any that is already escaped
 *   escaped  00010010    the byte after each one that was taken
 *   quotes   10010001
 *   kept     10000001    quotes AND NOT escaped
 */
function dropEscaped(start: usize, end: usize, mask: usize): void {
  const escapers = broadcast(escaper);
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
