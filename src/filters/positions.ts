const GOLDEN = 0x9e3779b9;

/** MurmurHash3's finaliser: a bijection on 32 bits in which every input bit reaches every output bit. */
export function mix(value: number): number {
  let x = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  x = Math.imul(x ^ (x >>> 13), 0xc2b2ae35);
  return x ^ (x >>> 16);
}

/**
 * A key's position number `index` among `size` cells. Each is mixed afresh from the whole hash, because the positions of
 * plain double hashing repeat too often in a small filter, and it has 53 bits, so that large filters fill evenly.
 */
export function cellPosition(low: number, high: number, index: number, size: number): number {
  const first = mix((low + Math.imul(index, GOLDEN)) | 0);
  const upper = mix(first ^ high);
  const lower = mix((upper + first) | 0);
  return Math.floor(((upper >>> 0) * 2 ** 21 + (lower >>> 11)) * 2 ** -53 * size);
}
