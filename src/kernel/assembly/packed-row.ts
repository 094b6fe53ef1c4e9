// The form in which a row leaves the scanner, crosses threads and rests in SQLite. All numbers are little-endian.
//
//    0  u32  size of the whole packed row
//    4  u32  the row's number: in its batch, then in its input once it is stored
//    8  u64  hash of the key
//   16  u32  length of the key
//   20  u8   verdict
//   21       the key, then each piece as a u32 length and text that is ready for output
//
// A piece is a run of neighbouring output columns from one input.

export const HEADER: usize = 21;

/** The filter said no, or the key is empty. The row carries no key. */
export const DISCARDED: u8 = 0;
export const PASSED: u8 = 1;
/** The filter was not asked. */
export const UNPROBED: u8 = 2;

export function sizeOf(row: usize): usize {
  return load<u32>(row);
}

export function numberOf(row: usize): u32 {
  return load<u32>(row, 4);
}

export function setNumber(row: usize, rowNumber: u32): void {
  store<u32>(row, rowNumber, 4);
}

export function hashOf(row: usize): u64 {
  return load<u64>(row, 8);
}

export function keyLengthOf(row: usize): usize {
  return load<u32>(row, 16);
}

export function verdictOf(row: usize): u8 {
  return load<u8>(row, 20);
}

export function writeHeader(row: usize, size: usize, rowNumber: u32, hash: u64, keyLength: usize, verdict: u8): void {
  store<u32>(row, <u32>size);
  setNumber(row, rowNumber);
  store<u64>(row, hash, 8);
  store<u32>(row, <u32>keyLength, 16);
  store<u8>(row, verdict, 20);
}

/** The address of a piece's length, which its text follows. */
export function pieceOf(row: usize, index: i32): usize {
  let piece = row + HEADER + keyLengthOf(row);
  for (let i = 0; i < index; i++) piece += 4 + load<u32>(piece);
  return piece;
}
