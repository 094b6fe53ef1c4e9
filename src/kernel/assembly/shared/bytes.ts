/** Every buffer has this much room past its end, so that SIMD loads and stores may overrun it. */
export const PADDING: usize = 128;

/** A growable byte buffer. Growing may move it, so hold offsets across a `reserve`, not addresses. */
export class Bytes {
  start: usize = heap.alloc(PADDING);
  size: usize = 0;
  capacity: usize = 0;

  /** Makes room for `extra` more bytes and returns the address of the first. */
  reserve(extra: usize): usize {
    if (this.size + extra > this.capacity) this.grow(this.size + extra);
    return this.start + this.size;
  }

  /** Adds `extra` bytes, and returns their address for the caller to fill. */
  extend(extra: usize): usize {
    const address = this.reserve(extra);
    this.size += extra;
    return address;
  }

  /** Empties the buffer and returns its address, with room for `size` bytes. */
  renew(size: usize): usize {
    this.size = 0;
    return this.reserve(size);
  }

  endAt(address: usize): void {
    this.size = address - this.start;
  }

  private grow(needed: usize): void {
    this.capacity = max(needed, this.capacity + (this.capacity >> 1));
    const start = heap.alloc(this.capacity + PADDING);
    memory.copy(start, this.start, this.size);
    heap.free(this.start);
    this.start = start;
  }
}

/** Copies in 32-byte steps, since `memory.copy` calls out of WebAssembly. Returns the end of the copy. */
export function copy(to: usize, from: usize, length: usize): usize {
  v128.store(to, v128.load(from));
  v128.store(to, v128.load(from, 16), 16);
  for (let i: usize = 32; i < length; i += 32) {
    v128.store(to + i, v128.load(from + i));
    v128.store(to + i, v128.load(from + i, 16), 16);
  }
  return to + length;
}

/** One bit for each of the first `length` lanes, 16 at most. */
export function laneMask(length: usize): i32 {
  return (1 << (<i32>min(length, 16))) - 1;
}

export function equal(a: usize, b: usize, length: usize): bool {
  for (let i: usize = 0; i < length; i += 16) {
    if (i8x16.bitmask(i8x16.ne(v128.load(a + i), v128.load(b + i))) & laneMask(length - i)) return false;
  }
  return true;
}

/** Whether the range holds any of four bytes. Repeat a byte to look for fewer. */
export function containsAny(from: usize, length: usize, a: u8, b: u8, c: u8, d: u8): bool {
  for (let i: usize = 0; i < length; i += 16) {
    const bytes = v128.load(from + i);
    const first = v128.or(i8x16.eq(bytes, i8x16.splat(a)), i8x16.eq(bytes, i8x16.splat(b)));
    const second = v128.or(i8x16.eq(bytes, i8x16.splat(c)), i8x16.eq(bytes, i8x16.splat(d)));
    if (i8x16.bitmask(v128.or(first, second)) & laneMask(length - i)) return true;
  }
  return false;
}

export function isAscii(from: usize, length: usize): bool {
  for (let i: usize = 0; i < length; i += 16) {
    if (i8x16.bitmask(v128.load(from + i)) & laneMask(length - i)) return false;
  }
  return true;
}

/** Element `index` of an array of 32-bit values. */
export function at(array: usize, index: i32): usize {
  return load<u32>(array + ((<usize>index) << 2));
}

export function put(array: usize, index: i32, value: usize): void {
  store<u32>(array + ((<usize>index) << 2), <u32>value);
}

/** Writes exactly `digits` decimal digits, with leading zeros. */
function writeDigits(to: usize, value: u64, digits: usize): usize {
  let rest = value;
  let i = digits;
  for (; i >= 4; i -= 4) {
    // Four digits at once, as two pairs side by side: x / 10 is (x * 103) >> 10 for x below 100.
    const four = <u32>(rest % 10000);
    const pairs = (four / 100) | ((four % 100) << 16);
    const tens = ((pairs * 103) >> 10) & 0x000f000f;
    store<u32>(to + i - 4, 0x30303030 + tens + ((pairs - tens * 10) << 8));
    rest /= 10000;
  }
  for (; i > 0; i--) {
    store<u8>(to + i - 1, 0x30 + <u8>(rest % 10));
    rest /= 10;
  }
  return to + digits;
}

export function writeDecimal(to: usize, value: u64): usize {
  let digits: usize = 1;
  for (let bound: u64 = 10; value >= bound; bound *= 10) digits++;
  return writeDigits(to, value, digits);
}
