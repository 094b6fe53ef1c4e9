// Bit i lies in byte ⌊i / 8⌋, counted from the least significant. Positions pass 2^32, so they are divided, not shifted.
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

export function bitsIn(word: number): number {
  let x = word - ((word >>> 1) & 0x55555555);
  x = (x & 0x33333333) + ((x >>> 2) & 0x33333333);
  return Math.imul((x + (x >>> 4)) & 0x0f0f0f0f, 0x01010101) >>> 24;
}

export function countBits(bytes: Uint8Array): number {
  let count = 0;
  for (let i = 0; i < bytes.length; i++) count += bitsIn(bytes[i]);
  return count;
}

export function listBits(bytes: Uint8Array, size: number): Uint8Array {
  return Uint8Array.from({ length: size }, (_, position) => (bytes[Math.floor(position / 8)] >> (position & 7)) & 1);
}

/** −(m/k) ln(1 − set/m). A full filter counts as half a cell short of full, to keep the estimate finite. */
export function estimateKeys(size: number, hashes: number, set: number): number {
  return set === 0 ? 0 : Math.max(1, Math.round((-size / hashes) * Math.log1p(-Math.min(set, size - 0.5) / size)));
}
