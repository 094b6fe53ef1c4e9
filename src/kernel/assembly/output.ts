// Assembles output lines from the pieces of packed rows.
import { at, Bytes, copy } from "./bytes";
import { LF, QUOTE } from "./dialect";
import { pieceOf } from "./packed-row";

// A template is its number of items, then a source and a value for each. A literal's value is the address of a piece.
const FROM_PROBE: usize = 1;
const FROM_BUILD: usize = 2;

export const output = new Bytes();
let outDelimiter: u8 = 0;
export let linesWritten: f64 = 0;

export function setOutDelimiter(byte: u8): void {
  outDelimiter = byte;
}

export function writeLine(template: usize, probeRow: usize, buildRow: usize): void {
  const lineStart = output.size;
  for (let item = template + 4, end = item + (at(template, 0) << 3); item < end; item += 8) {
    const source = at(item, 0);
    let piece = at(item, 1);
    if (source === FROM_PROBE || source === FROM_BUILD) {
      piece = inline.always(pieceOf(source === FROM_PROBE ? probeRow : buildRow, <i32>piece));
    }
    const length = <usize>load<u32>(piece);
    const to = copy(output.reserve(length + 3), piece + 4, length);
    store<u8>(to, outDelimiter);
    output.endAt(to + 1);
  }
  if (output.size === lineStart + 1) {
    // A lone empty field needs quotes, or its line would be blank.
    store<u16>(output.start + lineStart, <u16>QUOTE * 0x101);
    output.size += 2;
  }
  store<u8>(output.start + output.size - 1, LF);
  linesWritten++;
}

export function outputStart(): usize {
  return output.start;
}

/** Returns the size of the output so far, and starts afresh. */
export function takeOutput(): usize {
  const size = output.size;
  output.size = 0;
  return size;
}
