// The hash functions. Each writes 64 bits to the shared `digest`. docs/formats.md specifies them, and saved filters
// depend on every detail.
import { md5 } from "@noble/hashes/legacy";
import fnv from "fnv-plus";
import murmurhash from "murmurhash";
import { digest } from "../kernel/filter-kernel.js";
import { type Hasher, xxh64Hasher } from "./filter.js";
import type { HashName } from "./names.js";
import { mix } from "./positions.js";

const PRIME = 2 ** 31 - 1;

/** Mixes the seed into a hash and writes it to `digest`, for hash functions that take no seed. */
function writeSeededDigest(low: number, high: number, seed: number): void {
  digest[1] = mix(high ^ mix(low ^ seed));
  digest[0] = mix(low ^ digest[1]);
}

function toLatin1(bytes: Uint8Array): string {
  let text = "";
  for (let start = 0; start < bytes.length; start += 4096) {
    text += String.fromCharCode.apply(null, bytes.subarray(start, start + 4096) as unknown as number[]);
  }
  return text;
}

/** x ← (a·x + byte + b) mod 2^31 − 1. The product is taken in two halves, to stay exact in a double. */
function polynomial(bytes: Uint8Array, a: number, b: number): number {
  const [upper, lower] = [a >>> 16, a & 0xffff];
  let x = 1;
  for (let i = 0; i < bytes.length; i++) {
    const product = upper * x;
    const sum = (product - Math.floor(product / PRIME) * PRIME) * 65536 + lower * x + bytes[i] + b;
    x = sum - Math.floor(sum / PRIME) * PRIME;
  }
  return x;
}

const FAMILIES: Readonly<Record<HashName, (seed: number) => Hasher>> = {
  xxh64: xxh64Hasher,
  fnv: (seed) => (bytes) => {
    const hex = fnv.fast1a64(toLatin1(bytes));
    writeSeededDigest(Number.parseInt(hex.slice(8), 16), Number.parseInt(hex.slice(0, 8), 16), seed);
  },
  murmur3: (seed) => (bytes) => {
    digest[0] = murmurhash.v3(bytes, seed);
    digest[1] = murmurhash.v3(bytes, (seed ^ 0x9e3779b9) >>> 0);
  },
  md5: (seed) => (bytes) => {
    const sum = md5(bytes);
    const word = (at: number): number => sum[at] | (sum[at + 1] << 8) | (sum[at + 2] << 16) | (sum[at + 3] << 24);
    writeSeededDigest(word(0), word(4), seed);
  },
  random: (seed) => {
    const [a, b, c, d] = [1, 2, 3, 4].map((index) => 256 + ((mix(mix(seed) + index) >>> 0) % (PRIME - 256)));
    return (bytes) => {
      digest[0] = polynomial(bytes, a, b);
      digest[1] = polynomial(bytes, c, d);
    };
  },
};

export function hasherFor(name: HashName, seed: number): Hasher {
  return FAMILIES[name](seed);
}
