// Copies short ASCII keys into a kernel's memory without a `TextEncoder`, which would cost more than hashing them.

export const SHORT_KEY_BYTES = 256;
/** The maximum number of 32-bit words that `copyShortAscii` writes. */
export const SHORT_KEY_WORDS = SHORT_KEY_BYTES / 4 + 1;

/**
 * Packs a string into words, four characters each and lowest byte first, so that memory holds its bytes in order.
 * Returns false if it is too long or not ASCII, which shows in the OR of all its character codes.
 *
 *   text    u  s  e  r     4  2
 *   bytes   75 73 65 72    34 32 00 00
 *   words   0x72657375     0x00003234
 */
export function copyShortAscii(text: string, words: Int32Array): boolean {
  const length = text.length;
  if (length > SHORT_KEY_BYTES) return false;
  let allCodes = 0;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    const a = text.charCodeAt(i);
    const b = text.charCodeAt(i + 1);
    const c = text.charCodeAt(i + 2);
    const d = text.charCodeAt(i + 3);
    allCodes |= a | b | c | d;
    words[i >> 2] = a | (b << 8) | (c << 16) | (d << 24);
  }
  let lastWord = 0;
  for (; i < length; i++) {
    const code = text.charCodeAt(i);
    allCodes |= code;
    lastWord |= code << (8 * (i & 3));
  }
  words[length >> 2] = lastWord;
  return allCodes <= 0x7f;
}
