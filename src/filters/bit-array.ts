// Operations on a filter's bit array. Bit i is in byte ⌊i / 8⌋, counted from the least significant bit: bit 19 is mask
// 00001000 of byte 2. Positions can exceed 2^32, so they are divided by 8 instead of shifted.
import { cellPosition } from "./positions.js";

export function setBits(bytes: Uint8Array, size: number, hashes: number, low: number, high: number): void {
  for (let index = 0; index < hashes; index++) {
    const position = cellPosition(low, high, index, size);
    bytes[Math.floor(position / 8)] |= 1 << (position & 7);
  }
}

export function hasBits(bytes: Uint8Array, size: number, hashes: number, low: number, high: number): boolean {
  for (let index = 0; index < hashes; index++) {
    const position = cellPosition(low, high, index, size);
    if ((bytes[Math.floor(position / 8)] & (1 << (position & 7))) === 0) return false;
  }
  return true;
}

/**
 * Population count: the number of set bits in a 32-bit word. It adds neighbouring fields in parallel, and the
 * multiplication then sums the four bytes into the top one.
 *
 * ```text
 * word               11010110 11111111 00000001 00000011
 * count per 2 bits   10010101 10101010 00000001 00000010
 * count per 4 bits   00110010 01000100 00000001 00000010
 * count per byte     00000101 00001000 00000001 00000010   5, 8, 1 and 2
 * × 0x01010101       00010000 00001011 00000011 00000010   the top byte is 16
 * ```
 */
export function popCount(word: number): number {
  let x = word - ((word >>> 1) & 0x55555555);
  x = (x & 0x33333333) + ((x >>> 2) & 0x33333333);
  return Math.imul((x + (x >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export function countBits(bytes: Uint8Array): number {
  let count = 0;
  for (let i = 0; i < bytes.length; i++) count += popCount(bytes[i]);
  return count;
}

export function listBits(bytes: Uint8Array, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, position) => (bytes[Math.floor(position / 8)] >> (position & 7)) & 1);
}

/**
 * Estimates the number of distinct keys as −(m/k) ln(1 − set/m), for m cells and k hashes. A full filter counts as half
 * a cell short of full, to keep the estimate finite.
 */
export function estimateKeys(size: number, hashes: number, set: number): number {
  return set === 0 ? 0 : Math.max(1, Math.round((-size / hashes) * Math.log1p(-Math.min(set, size - 0.5) / size)));
}
