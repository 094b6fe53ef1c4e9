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

/**
 * Clears the separators and line ends that lie inside quotes, in masks of `size` bytes. It stops at the first text that
 * follows a closing quote and returns its offset, or else -1.
 *
 * A quote opens a field only at a field's start, or right after a closing quote, which makes a doubled one. Any other
 * opening quote is text. Dropping it changes the meaning of all that follow, so its word is then worked out again.
 */
export function hideQuoted(quotes: usize, separators: usize, lineEnds: usize, size: usize): usize {
  const doubling: u64 = escaper === quote ? -1 : 0;
  let wasInside: u64 = 0;
  let afterCloser: u64 = 0;
  let atFieldStart: u64 = 1;
  for (let word: usize = 0; word < size; ) {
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
