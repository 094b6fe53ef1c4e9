// Encodes lengths and counts, which are nearly always small. A value below 255 takes one byte, and any other is the
// byte 255 followed by a u32. A "text" is such a length followed by that many bytes.
//
//   7      07
//   300    ff 2c 01 00 00

const LONG_LENGTH: usize = 255;
export const MAX_LENGTH_BYTES: usize = 5;

export function lengthBytes(length: usize): usize {
  return length < LONG_LENGTH ? 1 : MAX_LENGTH_BYTES;
}

/** Returns the address after the encoded length. */
export function writeLength(to: usize, length: usize): usize {
  if (length < LONG_LENGTH) {
    store<u8>(to, <u8>length);
    return to + 1;
  }
  store<u8>(to, <u8>LONG_LENGTH);
  store<u32>(to, <u32>length, 1);
  return to + MAX_LENGTH_BYTES;
}

export function readLength(from: usize): usize {
  const first = <usize>load<u8>(from);
  return first < LONG_LENGTH ? first : <usize>load<u32>(from, 1);
}

/** The address after a text that starts with its length. */
export function skipText(from: usize): usize {
  const first = <usize>load<u8>(from);
  return first < LONG_LENGTH ? from + 1 + first : from + MAX_LENGTH_BYTES + <usize>load<u32>(from, 1);
}

export function skipTexts(from: usize, count: i32): usize {
  let p = from;
  for (let i = 0; i < count; i++) p = inline.always(skipText(p));
  return p;
}
