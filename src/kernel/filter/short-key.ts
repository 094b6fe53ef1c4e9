export const SHORT_KEY_BYTES = 256;
/** The words that `copyShortAscii` may write. */
export const SHORT_KEY_WORDS = SHORT_KEY_BYTES / 4 + 1;

/** Copies a short ASCII string as bytes, since calling an encoder costs more than hashing it. False for any other. */
export function copyShortAscii(text: string, words: Int32Array): boolean {
  const length = text.length;
  if (length > SHORT_KEY_BYTES) return false;
  let all = 0;
  let i = 0;
  for (; i + 4 <= length; i += 4) {
    const a = text.charCodeAt(i);
    const b = text.charCodeAt(i + 1);
    const c = text.charCodeAt(i + 2);
    const d = text.charCodeAt(i + 3);
    all |= a | b | c | d;
    words[i >> 2] = a | (b << 8) | (c << 16) | (d << 24);
  }
  let last = 0;
  for (; i < length; i++) {
    const code = text.charCodeAt(i);
    all |= code;
    last |= code << (8 * (i & 3));
  }
  words[length >> 2] = last;
  return all <= 0x7f;
}
