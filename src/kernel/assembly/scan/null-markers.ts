// Notices keys that usually mean "no value". Each has two to four bytes, so it is compared as one 32-bit word:
//
//   "NA"   4e 41 00 00   0x0000414e

/** In the order of `NULL_MARKERS` in kernel/scan/exports.ts: \N NULL NA NaN None N/A null \n na nan none n/a */
const MARKERS = memory.data<u32>(
  [
    0x4e5c, 0x4c4c554e, 0x414e, 0x4e614e, 0x656e6f4e, 0x412f4e, 0x6c6c756e, 0x6e5c, 0x616e, 0x6e616e, 0x656e6f6e,
    0x612f6e,
  ],
  16,
);

/** One bit for each marker that the key equals. `length` must be 1 to 4. */
export function matchNullMarkers(key: usize, length: usize): i32 {
  const word = i32x4.splat(load<u32>(key) & (<u32>-1 >> (32 - 8 * <u32>length)));
  return (
    i32x4.bitmask(i32x4.eq(word, v128.load(MARKERS))) |
    (i32x4.bitmask(i32x4.eq(word, v128.load(MARKERS, 16))) << 4) |
    (i32x4.bitmask(i32x4.eq(word, v128.load(MARKERS, 32))) << 8)
  );
}
