import { escaper, quote } from "./dialect";

/** Each bit becomes the parity of the bits up to it: set from an opening quote until just before its closing one. */
function prefixXor(bits: u64): u64 {
  let x = bits ^ (bits << 1);
  x ^= x << 2;
  x ^= x << 4;
  x ^= x << 8;
  x ^= x << 16;
  return x ^ (x << 32);
}

/** Each bit of a pair of words moved up by one, with the last bit of the pair before coming in. */
function shifted(pair: v128, before: v128): v128 {
  return v128.or(i64x2.shl(pair, 1), i64x2.shr_u(i64x2.shuffle(before, pair, 1, 2), 63));
}

function prefixXorOfEach(pair: v128): v128 {
  let x = v128.xor(pair, i64x2.shl(pair, 1));
  x = v128.xor(x, i64x2.shl(x, 2));
  x = v128.xor(x, i64x2.shl(x, 4));
  x = v128.xor(x, i64x2.shl(x, 8));
  x = v128.xor(x, i64x2.shl(x, 16));
  return v128.xor(x, i64x2.shl(x, 32));
}

// What the last bit that `hideRegularQuotes` took means for the next.
let endedInside: u64 = 0;
let endedOnCloser: u64 = 0;
let endedOnFieldEnd: u64 = 0;

/**
 * As `hideQuoted`, two words at a time, for as long as every quote opens or closes a field or is doubled. Returns how
 * many bytes of the masks it took.
 */
export function hideRegularQuotes(quotes: usize, separators: usize, lineEnds: usize, size: usize): usize {
  const doubling = i64x2.splat(escaper === quote ? -1 : 0);
  let wasInside = i64x2.splat(0);
  let lastClosers = wasInside;
  let lastEnds = i64x2.splat(-1);
  let word: usize = 0;
  for (; word + 16 <= size; word += 16) {
    const marks = v128.load(quotes + word);
    const delimiters = v128.load(separators + word);
    const feeds = v128.load(lineEnds + word);
    const ends = v128.or(delimiters, feeds);
    const parities = inline.always(prefixXorOfEach(marks));
    // The first word's last parity carries into the second.
    const signs = i32x4.shr_s(i32x4.shuffle(parities, parities, 1, 1, 1, 1), 31);
    const carry = i64x2.shuffle(i64x2.splat(0), signs, 1, 2);
    const inside = v128.xor(v128.xor(parities, carry), wasInside);
    const closers = v128.andnot(marks, inside);
    const followers = inline.always(shifted(closers, lastClosers));
    const mayOpen = v128.or(inline.always(shifted(ends, lastEnds)), v128.and(followers, doubling));
    const text = v128.andnot(v128.and(marks, inside), mayOpen);
    const stray = v128.andnot(followers, v128.or(ends, v128.and(marks, doubling)));
    if (v128.any_true(v128.or(text, stray))) break;
    v128.store(separators + word, v128.andnot(delimiters, inside));
    v128.store(lineEnds + word, v128.andnot(feeds, inside));
    wasInside = i32x4.shr_s(i32x4.shuffle(inside, inside, 3, 3, 3, 3), 31);
    lastClosers = closers;
    lastEnds = ends;
  }
  endedInside = i64x2.extract_lane(wasInside, 1);
  endedOnCloser = <u64>i64x2.extract_lane(lastClosers, 1) >> 63;
  endedOnFieldEnd = <u64>i64x2.extract_lane(lastEnds, 1) >> 63;
  return word;
}

/**
 * Clears the separators and line ends that lie inside quotes, in masks of `size` bytes. It stops at the first text that
 * follows a closing quote and returns its offset, or else -1.
 *
 * A quote opens a field only at a field's start, or right after a closing quote, which makes a doubled one. Any other
 * opening quote is text. Dropping it changes the meaning of all that follow, so its word is then worked out again.
 */
export function hideQuoted(quotes: usize, separators: usize, lineEnds: usize, size: usize): usize {
  const doubling: u64 = escaper === quote ? -1 : 0;
  let word = hideRegularQuotes(quotes, separators, lineEnds, size);
  let wasInside = endedInside;
  let afterCloser = endedOnCloser;
  let atFieldStart = endedOnFieldEnd;
  while (word < size) {
    const marks = load<u64>(quotes + word);
    const ends = load<u64>(separators + word) | load<u64>(lineEnds + word);
    const inside = inline.always(prefixXor(marks)) ^ wasInside;
    const closers = marks & ~inside;
    const followers = (closers << 1) | afterCloser;
    const text = marks & inside & ~((ends << 1) | atFieldStart | (followers & doubling));
    if (text) {
      store<u64>(quotes + word, marks ^ (text & -text));
      continue;
    }
    store<u64>(separators + word, load<u64>(separators + word) & ~inside);
    store<u64>(lineEnds + word, load<u64>(lineEnds + word) & ~inside);
    const stray = followers & ~(ends | (marks & doubling));
    if (stray) return (word << 3) + <usize>ctz(stray);
    wasInside = <u64>(<i64>inside >> 63);
    afterCloser = closers >> 63;
    atFieldStart = ends >> 63;
    word += 8;
  }
  return -1;
}
