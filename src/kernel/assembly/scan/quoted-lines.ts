// Lists the records in which a line inside quotes has as many delimiters as a row. csv/swallowed-rows.ts judges them.
import { at, Bytes, put } from "../shared/bytes";
import { delimiter, fields, isLineEnd, whitespace } from "./dialect";
import { origin, quotedLineEndBits, recordEnds, recordStart } from "./records";

/** Two u32 for each record: its start and its end. */
const suspects = new Bytes();

export function suspectsStart(): usize {
  return suspects.start;
}

export function suspectsSize(): usize {
  return suspects.size;
}

export function clearSuspects(): void {
  suspects.size = 0;
}

/** Whether the line from `start` on is not empty, and has a row's number of delimiters. */
function hasWidthOfRow(start: usize): bool {
  let count = 1;
  let p = start;
  for (; !isLineEnd(load<u8>(p)); p++) count += i32(load<u8>(p) === delimiter);
  return p > start && (count === fields || whitespace);
}

/** For the first `records` records of a window that has quotes. */
export function findSuspects(records: i32): void {
  const end = at(recordEnds, records - 1);
  let record = 0;
  let listedUpTo: usize = 0;
  for (let block = origin, word = quotedLineEndBits; block < end; block += 64, word += 8) {
    for (let bits = load<u64>(word); bits; bits &= bits - 1) {
      const lineEnd = block + <usize>ctz(bits);
      if (lineEnd >= end || lineEnd < listedUpTo || !hasWidthOfRow(lineEnd + 1)) continue;
      while (at(recordEnds, record) < lineEnd) record++;
      listedUpTo = at(recordEnds, record);
      const entry = suspects.extend(8);
      put(entry, 0, recordStart(record));
      put(entry, 1, listedUpTo);
    }
  }
}
