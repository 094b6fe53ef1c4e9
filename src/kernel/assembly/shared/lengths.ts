// Lengths and counts, which are nearly always small: one byte below 255, and otherwise 255 and four more.
//
//   7      07
//   300    ff 2c 01 00 00

const LONG: usize = 255;
export const MAX_LENGTH_BYTES: usize = 5;

export function lengthBytes(length: usize): usize {
  return length < LONG ? 1 : MAX_LENGTH_BYTES;
}

/** Returns the address after it. */
export function writeLength(to: usize, length: usize): usize {
  if (length < LONG) {
    store<u8>(to, <u8>length);
    return to + 1;
  }
  store<u8>(to, <u8>LONG);
  store<u32>(to, <u32>length, 1);
  return to + MAX_LENGTH_BYTES;
}

export function readLength(from: usize): usize {
  const first = <usize>load<u8>(from);
  return first < LONG ? first : <usize>load<u32>(from, 1);
}

/** The address after a text that starts with its length. */
export function skipText(from: usize): usize {
  const first = <usize>load<u8>(from);
  return first < LONG ? from + 1 + first : from + MAX_LENGTH_BYTES + <usize>load<u32>(from, 1);
}

export function skipTexts(from: usize, count: i32): usize {
  let p = from;
  for (let i = 0; i < count; i++) p = inline.always(skipText(p));
  return p;
}
