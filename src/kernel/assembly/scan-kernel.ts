// The scanner: `scan`, `hashKeys`, `probe` and a collector run in turn, each a tight loop over the same few thousand rows.
import { at, Bytes, copy, laneMask } from "./bytes";
import { DISCARDED, HEADER, UNPROBED, writeHeader } from "./packed-row";
import { findRecords, RECORD_SLOTS, recordEnds, recordStart, sawStrayQuote, skipLineEnds } from "./records";
import { writePieces } from "./render";
import { findRows, keyLengths, keyless, keyStarts, raggedFields, recordsTaken, rowRecords } from "./rows";
import { probeMostlyAbsent } from "./split-block";
import { xxh64 } from "./xxh64";

export { setDialect, setWidth } from "./dialect";
export { allocate, release } from "./heap";
export { reserveKeyPart, setKey } from "./keys";
export { sawNonAscii } from "./masks";
export { countLines, skipLineEnds } from "./records";
export { setPieces } from "./render";
export { keyLengths, keyless, keyStarts };

const hashes = memory.data(RECORD_SLOTS * 8, 16);
export const verdicts = memory.data(RECORD_SLOTS, 16);
const out = new Bytes();

/** The rows of the last `scan`. */
export let rows = 0;
/** Why the last `scan` got nowhere: a ragged record's number of fields, -1 for a stray quote, 0 for too few bytes. */
export let fault = 0;

/**
 * Takes whole records from `start`, none that starts at or past `limit`, and returns the address after the last.
 * It stops short of a faulty record, so a fault always lies in the first record of a call.
 */
export function scan(start: usize, end: usize, limit: usize): usize {
  const records = findRecords(start, end);
  rows = findRows(records, limit);
  if (recordsTaken > 0) return skipLineEnds(at(recordEnds, recordsTaken - 1), end);
  fault = records > 0 ? raggedFields : -i32(sawStrayQuote);
  return start;
}

/** Tests narrow `mask` to force collisions. */
export function hashKeys(mask: u64): void {
  for (let row = 0, count = rows; row < count; row++) {
    const length = <usize>max(<i32>at(keyLengths, row), 0);
    store<u64>(hashes + ((<usize>row) << 3), inline.always(xxh64(at(keyStarts, row), length, 0)) & mask);
  }
}

export function probe(filter: usize, blocks: u32): void {
  probeMostlyAbsent(filter, blocks, hashes, rows, verdicts);
}

export function passAll(): void {
  memory.fill(verdicts, UNPROBED, rows);
}

/** Discards the rows with no key, and returns how many rows are left. */
export function settleVerdicts(): i32 {
  for (let row = 0; keyless > 0 && row < rows; row++)
    if (<i32>at(keyLengths, row) < 0) store<u8>(verdicts + <usize>row, DISCARDED);
  v128.store(verdicts + <usize>rows, i8x16.splat(DISCARDED));
  let survivors = 0;
  for (let row = 0; row < rows; row += 16) survivors += popcnt(survivorsFrom(row));
  return survivors;
}

/** One bit for each of the next 16 rows. */
function survivorsFrom(row: i32): i32 {
  return i8x16.bitmask(i8x16.ne(v128.load(verdicts + <usize>row), i8x16.splat(DISCARDED)));
}

export function collectHashes(): void {
  let to = out.reserve((<usize>rows) << 3);
  for (let row: usize = 0; row < <usize>rows; row++) {
    store<u64>(to, load<u64>(hashes + (row << 3)));
    to += usize(load<u8>(verdicts + row) !== DISCARDED) << 3;
  }
  out.endAt(to);
}

function packRow(row: i32, rowNumber: u32, verdict: u8): void {
  const keyLength: usize = verdict === DISCARDED ? 0 : at(keyLengths, row);
  const offset = out.size;
  out.endAt(copy(out.reserve(HEADER + keyLength) + HEADER, at(keyStarts, row), keyLength));
  const record = <i32>at(rowRecords, row);
  writePieces(out, recordStart(record), at(recordEnds, record));
  const hash = load<u64>(hashes + ((<usize>row) << 3));
  writeHeader(out.start + offset, out.size - offset, rowNumber, hash, keyLength, verdict);
}

/** Packs the survivors, or all rows, numbering them from `firstNumber`. */
export function collectRows(firstNumber: u32, all: bool): void {
  for (let first = 0; first < rows; first += 16) {
    for (let bits = all ? laneMask(rows - first) : survivorsFrom(first); bits; bits &= bits - 1) {
      const row = first + ctz(bits);
      packRow(row, firstNumber + <u32>row, load<u8>(verdicts + <usize>row));
    }
  }
}

export function collectedStart(): usize {
  return out.start;
}

/** Returns the size of what was collected, and starts afresh. */
export function takeCollected(): usize {
  const size = out.size;
  out.size = 0;
  return size;
}
