// The XXH64 hash function, tuned for short keys.

const PRIME1: u64 = (u64(0x9e3779b1) << 32) | u64(0x85ebca87);
const PRIME2: u64 = (u64(0xc2b2ae3d) << 32) | u64(0x27d4eb4f);
const PRIME3: u64 = (u64(0x165667b1) << 32) | u64(0x9e3779f9);
const PRIME4: u64 = (u64(0x85ebca77) << 32) | u64(0xc2b2ae63);
const PRIME5: u64 = (u64(0x27d4eb2f) << 32) | u64(0x165667c5);

function round(accumulator: u64, lane: u64): u64 {
  return rotl<u64>(accumulator + lane * PRIME2, 31) * PRIME1;
}

function merge(hash: u64, accumulator: u64): u64 {
  return (hash ^ round(0, accumulator)) * PRIME1 + PRIME4;
}

function hashStripes(from: usize, end: usize, seed: u64): u64 {
  let a = round(seed + PRIME1 + PRIME2, load<u64>(from));
  let b = round(seed + PRIME2, load<u64>(from, 8));
  let c = round(seed, load<u64>(from, 16));
  let d = round(seed - PRIME1, load<u64>(from, 24));
  for (let p = from + 32; p < end; p += 32) {
    a = round(a, load<u64>(p));
    b = round(b, load<u64>(p, 8));
    c = round(c, load<u64>(p, 16));
    d = round(d, load<u64>(p, 24));
  }
  const hash = rotl<u64>(a, 1) + rotl<u64>(b, 7) + rotl<u64>(c, 12) + rotl<u64>(d, 18);
  return merge(merge(merge(merge(hash, a), b), c), d);
}

function addWord(hash: u64, p: usize, inHalves: bool): u64 {
  const word = inHalves ? <u64>load<u32>(p) | ((<u64>load<u32>(p, 4)) << 32) : load<u64>(p);
  return rotl<u64>(hash ^ round(0, word), 27) * PRIME1 + PRIME4;
}

function addByte(hash: u64, byte: u8): u64 {
  return rotl<u64>(hash ^ (<u64>byte * PRIME5), 11) * PRIME1;
}

/**
 * Mixes in the last one to three bytes. It computes the hash for both one and two bytes and selects the right one,
 * since a branch on key lengths such as 9 and 10 is often mispredicted.
 */
function addLastBytes(hash: u64, p: usize, count: usize): u64 {
  const one = addByte(hash, load<u8>(p));
  const two = addByte(one, load<u8>(p, 1));
  if (count === 3) return addByte(two, load<u8>(p, 2));
  return select<u64>(one, two, count === 1);
}

/**
 * Hashes `length` bytes. Set `inHalves` for a key that was just written four bytes at a time: it is then read the same
 * way, since an 8-byte load would stall.
 *
 * Each of the low five bits of the length selects a step for the tail. A loop would pay for a stack check per
 * iteration.
 *
 *   length 29 = 0b11101    16 bytes, then 8, then 4, then 1
 */
export function xxh64(from: usize, length: usize, seed: u64, inHalves: bool = false): u64 {
  let p = from;
  let hash = seed + PRIME5;
  if (length >= 16) {
    if (length >= 32) {
      p += length & ~31;
      hash = hashStripes(from, p, seed);
    }
    hash += <u64>length;
    if (length & 16) {
      hash = addWord(addWord(hash, p, inHalves), p + 8, inHalves);
      p += 16;
    }
  } else hash += <u64>length;
  if (length & 8) {
    hash = addWord(hash, p, inHalves);
    p += 8;
  }
  if (length & 4) {
    hash = rotl<u64>(hash ^ (<u64>load<u32>(p) * PRIME1), 23) * PRIME2 + PRIME3;
    p += 4;
  }
  if (length & 3) hash = inline.always(addLastBytes(hash, p, length & 3));
  hash = (hash ^ (hash >> 33)) * PRIME2;
  hash = (hash ^ (hash >> 29)) * PRIME3;
  return hash ^ (hash >> 32);
}
