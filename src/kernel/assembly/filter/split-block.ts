// Apache Parquet's split-block filter: a key sets one bit in each of the eight words of one 32-byte block.

const MIN_BLOCKS_WARMED: u32 = 2048;
const WARMED_KEYS = 256;
const SINK = memory.data(4);

function blockAddress(filter: usize, blocks: u32, hash: u64): usize {
  return filter + ((<usize>(((hash >> 32) * <u64>blocks) >> 32)) << 5);
}

// V8 builds a vector constant afresh at each use, in four instructions. From memory it takes one.
const SALTS = memory.data<u32>(
  [0x47b6137b, 0x44974d91, 0x8824ad5b, 0xa2b7289d, 0x705495c7, 0x2df1424b, 0x9efc4947, 0x5c6bfb31],
  16,
);
const LOW_BYTE_OF_LANE = memory.data<u32>([0, 0x04040404, 0x08080808, 0x0c0c0c0c], 16);
const BIT_OFFSETS = memory.data<u32>([0x18100800, 0x18100800, 0x18100800, 0x18100800], 16);
const POWERS = memory.data<u32>([0x08040201, 0x80402010, 0, 0], 16);

/**
 * 1 << (salted hash >> 27) in each lane. WebAssembly has no per-lane shift, so each byte of a lane takes the shift, less
 * its own bit offset, as an index into a table of powers of two. An index outside the table gives 0.
 */
function keyBits(hash: u64, salts: usize): v128 {
  const shifts = i32x4.shr_u(i32x4.mul(i32x4.splat(<i32>hash), v128.load(salts)), 27);
  const indexes = i8x16.sub(i8x16.swizzle(shifts, v128.load(LOW_BYTE_OF_LANE)), v128.load(BIT_OFFSETS));
  return i8x16.swizzle(v128.load(POWERS), indexes);
}

function lowBits(hash: u64): v128 {
  return inline.always(keyBits(hash, SALTS));
}

function highBits(hash: u64): v128 {
  return inline.always(keyBits(hash, SALTS + 16));
}

export function insert(filter: usize, blocks: u32, hash: u64): void {
  const block = blockAddress(filter, blocks, hash);
  v128.store(block, v128.or(v128.load(block), inline.always(lowBits(hash))));
  v128.store(block, v128.or(v128.load(block, 16), inline.always(highBits(hash))), 16);
}

export function contains(filter: usize, blocks: u32, hash: u64): bool {
  const block = blockAddress(filter, blocks, hash);
  const low = v128.andnot(inline.always(lowBits(hash)), v128.load(block));
  const high = v128.andnot(inline.always(highBits(hash)), v128.load(block, 16));
  return !v128.any_true(v128.or(low, high));
}

/** Writes 1 for each hash that may be in the filter and 0 for the others. With no branch, the loads overlap. */
export function probeAll(filter: usize, blocks: u32, hashes: usize, count: i32, answers: usize): void {
  warm(filter, blocks, hashes, count);
  for (let i: usize = 0; i < <usize>count; i++) {
    store<u8>(answers + i, <u8>inline.always(contains(filter, blocks, load<u64>(hashes + (i << 3)))));
  }
}

/**
 * Brings the blocks of a filter that the text pushes out of the nearest caches back into them. WebAssembly has no prefetch, but in a loop
 * that only loads, many more misses overlap than in the real work. The sum is stored, or the loads would be dropped.
 */
function warm(filter: usize, blocks: u32, hashes: usize, count: i32): void {
  if (blocks < MIN_BLOCKS_WARMED) return;
  let sum: u32 = 0;
  for (let p = hashes, end = hashes + ((<usize>count) << 3); p < end; p += 8)
    sum += load<u8>(blockAddress(filter, blocks, load<u64>(p)));
  store<u32>(SINK, sum);
}

/** As `probeAll`. Half a block settles nearly every absent key, which pays for the branch when most are absent. */
export function probeMostlyAbsent(filter: usize, blocks: u32, hashes: usize, count: i32, answers: usize): void {
  memory.fill(answers, 0, count);
  warm(filter, blocks, hashes, count);
  for (let i: usize = 0; i < <usize>count; i++) {
    const hash = load<u64>(hashes + (i << 3));
    const block = blockAddress(filter, blocks, hash);
    if (v128.any_true(v128.andnot(inline.always(lowBits(hash)), v128.load(block)))) continue;
    store<u8>(answers + i, <u8>!v128.any_true(v128.andnot(inline.always(highBits(hash)), v128.load(block, 16))));
  }
}

export function insertAll(filter: usize, blocks: u32, hashes: usize, count: i32): void {
  for (let i = 0; i < count; i++) {
    const hash = hashes + ((<usize>i) << 3);
    if (i % WARMED_KEYS === 0) warm(filter, blocks, hash, min(WARMED_KEYS, count - i));
    inline.always(insert(filter, blocks, load<u64>(hash)));
  }
}

/** The chance that an absent key passes, from the bits that are set. */
export function passRate(filter: usize, blocks: u32): f64 {
  // Blocks are alike by chance, so an even sample of a large filter's tells as much as all of them.
  const step = (<usize>(blocks >> 14) + 1) << 5;
  let sum: f64 = 0;
  let sampled: f64 = 0;
  for (let block = filter, end = filter + ((<usize>blocks) << 5); block < end; block += step, sampled++) {
    let product: u64 = 1;
    for (let word: usize = 0; word < 32; word += 4) product *= <u64>popcnt(load<u32>(block + word));
    sum += <f64>product;
  }
  return sum / sampled / <f64>(u64(1) << 40);
}
