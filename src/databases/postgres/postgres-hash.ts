// A port of PostgreSQL's `hashtextextended` for little-endian servers. It is Bob Jenkins's lookup3, with PostgreSQL's
// own initial state and handling of the last bytes.

function rotate(value: number, bits: number): number {
  return (value << bits) | (value >>> (32 - bits));
}

/** Reads a little-endian 32-bit word. Bytes past the end count as zero. */
function wordAt(bytes: Uint8Array, at: number): number {
  if (at + 4 <= bytes.length) return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  let word = 0;
  for (let index = bytes.length - 1; index >= at; index--) word = (word << 8) | bytes[index];
  return word;
}

/** Writes the hash's low half at `into[at]` and its high half after it. `seed` has 32 bits. */
export function postgresHash(bytes: Uint8Array, seed: number, into: Int32Array, at: number): void {
  let a = (0x9e3779b9 + bytes.length + 3923095) | 0;
  let b = (a + seed) | 0;
  let c = a;
  // A seed is mixed in as if it were a block before the first.
  for (let offset = seed === 0 ? 0 : -12; ; offset += 12) {
    if (offset >= 0) {
      const whole = offset + 12 <= bytes.length;
      a = (a + wordAt(bytes, offset)) | 0;
      b = (b + wordAt(bytes, offset + 4)) | 0;
      c = (c + (wordAt(bytes, offset + 8) << (whole ? 0 : 8))) | 0;
      if (!whole) break;
    }
    a = (a - c) ^ rotate(c, 4);
    c = (c + b) | 0;
    b = (b - a) ^ rotate(a, 6);
    a = (a + c) | 0;
    c = (c - b) ^ rotate(b, 8);
    b = (b + a) | 0;
    a = (a - c) ^ rotate(c, 16);
    c = (c + b) | 0;
    b = (b - a) ^ rotate(a, 19);
    a = (a + c) | 0;
    c = (c - b) ^ rotate(b, 4);
    b = (b + a) | 0;
  }
  c = ((c ^ b) - rotate(b, 14)) | 0;
  a = ((a ^ c) - rotate(c, 11)) | 0;
  b = ((b ^ a) - rotate(a, 25)) | 0;
  c = ((c ^ b) - rotate(b, 16)) | 0;
  a = ((a ^ c) - rotate(c, 4)) | 0;
  b = ((b ^ a) - rotate(a, 14)) | 0;
  into[at] = (c ^ b) - rotate(b, 24);
  into[at + 1] = b;
}

export function computePostgresHash(key: Uint8Array, into: Int32Array): void {
  postgresHash(key, 0, into, 0);
  postgresHash(key, 1, into, 2);
}
