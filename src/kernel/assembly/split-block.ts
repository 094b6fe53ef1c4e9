// Apache Parquet's split-block filter: a key sets one bit in each of the eight words of one 32-byte block.

function blockOf(filter: usize, blocks: u32, hash: u64): usize {
  return filter + ((<usize>(((hash >> 32) * <u64>blocks) >> 32)) << 5);
}

/**
 * 1 << (word >> 27) in each lane. WebAssembly has no per-lane shift, so each byte of a lane takes the shift, less its
 * own bit offset, as an index into a table of powers of two. An index outside the table gives 0.
 */
function bitsOf(words: v128): v128 {
  const shifts = i8x16.swizzle(i32x4.shr_u(words, 27), i32x4(0, 0x04040404, 0x08080808, 0x0c0c0c0c));
  const indexes = i8x16.sub(shifts, i32x4(0x18100800, 0x18100800, 0x18100800, 0x18100800));
  return i8x16.swizzle(i32x4(0x08040201, 0x80402010, 0, 0), indexes);
}

function lowBits(hash: u64): v128 {
  return inline.always(
    bitsOf(i32x4.mul(i32x4.splat(<i32>hash), i32x4(0x47b6137b, 0x44974d91, 0x8824ad5b, 0xa2b7289d))),
  );
}

function highBits(hash: u64): v128 {
  return inline.always(
    bitsOf(i32x4.mul(i32x4.splat(<i32>hash), i32x4(0x705495c7, 0x2df1424b, 0x9efc4947, 0x5c6bfb31))),
  );
}

export function insert(filter: usize, blocks: u32, hash: u64): void {
  const block = blockOf(filter, blocks, hash);
  v128.store(block, v128.or(v128.load(block), inline.always(lowBits(hash))));
  v128.store(block, v128.or(v128.load(block, 16), inline.always(highBits(hash))), 16);
}

export function contains(filter: usize, blocks: u32, hash: u64): bool {
  const block = blockOf(filter, blocks, hash);
  const low = v128.andnot(inline.always(lowBits(hash)), v128.load(block));
  const high = v128.andnot(inline.always(highBits(hash)), v128.load(block, 16));
  return !v128.any_true(v128.or(low, high));
}

/** Writes 1 for each hash that may be in the filter and 0 for the others. With no branch, the loads overlap. */
export function probeAll(filter: usize, blocks: u32, hashes: usize, count: i32, answers: usize): void {
  for (let i: usize = 0; i < <usize>count; i++) {
    store<u8>(answers + i, <u8>inline.always(contains(filter, blocks, load<u64>(hashes + (i << 3)))));
  }
}

export function insertAll(filter: usize, blocks: u32, hashes: usize, count: i32): void {
  for (let i: usize = 0; i < <usize>count; i++) inline.always(insert(filter, blocks, load<u64>(hashes + (i << 3))));
}

/** The chance that an absent key passes, from the bits that are set. */
export function passRate(filter: usize, blocks: u32): f64 {
  let sum: f64 = 0;
  for (let block = filter, end = filter + ((<usize>blocks) << 5); block < end; block += 32) {
    let product: u64 = 1;
    for (let word: usize = 0; word < 32; word += 4) product *= <u64>popcnt(load<u32>(block + word));
    sum += <f64>product;
  }
  return sum / <f64>blocks / <f64>(u64(1) << 40);
}
