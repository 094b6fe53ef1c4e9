// The scanner: `scan`, `hashKeys`, `probe` and a collector run in turn, each a tight loop over the same few thousand rows.
import { at, Bytes, copy } from "./bytes";
import { DISCARDED, HEADER, PASSED, UNPROBED, writeHeader } from "./packed-row";
import { findRecords, RECORD_SLOTS, recordEnds, sawStrayQuote, skipLineEnds } from "./records";
import { writePieces } from "./render";
import { findRows, keyLengths, keyStarts, raggedFields, recordsTaken, rowEnds, rowStarts } from "./rows";
import { probeAll } from "./split-block";
import { xxh64 } from "./xxh64";

export { setDialect, setWidth } from "./dialect";
export { allocate, release } from "./heap";
export { reserveKeyPart, setKey } from "./keys";
export { countLines, sawNonAscii, skipLineEnds } from "./records";
export { setPieces } from "./render";
export { keyLengths, keyStarts };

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
  for (let row = 0; row < rows; row++) {
    const length = <usize>max(<i32>at(keyLengths, row), 0);
    store<u64>(hashes + ((<usize>row) << 3), inline.always(xxh64(at(keyStarts, row), length, 0)) & mask);
  }
}

export function probe(filter: usize, blocks: u32): void {
  probeAll(filter, blocks, hashes, rows, verdicts);
}

export function passAll(): void {
  memory.fill(verdicts, UNPROBED, rows);
}

/** What the last `settleVerdicts` counted. */
export let keyless = 0;

/** Discards the rows with no key, and returns how many rows are left. */
export function settleVerdicts(): i32 {
  let survivors = 0;
  let empty = 0;
  for (let row = 0; row < rows; row++) {
    const missing = <i32>at(keyLengths, row) >> 31;
    const verdict = <i32>load<u8>(verdicts + <usize>row) & ~missing;
    store<u8>(verdicts + <usize>row, <u8>verdict);
    survivors += i32(verdict >= <i32>PASSED);
    empty -= missing;
  }
  keyless = empty;
  return survivors;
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
  writePieces(out, at(rowStarts, row), at(rowEnds, row));
  const hash = load<u64>(hashes + ((<usize>row) << 3));
  writeHeader(out.start + offset, out.size - offset, rowNumber, hash, keyLength, verdict);
}

/** Packs the survivors, or all rows, numbering them from `firstNumber`. */
export function collectRows(firstNumber: u32, all: bool): void {
  for (let row = 0; row < rows; row++) {
    const verdict = load<u8>(verdicts + <usize>row);
    if (verdict !== DISCARDED || all) packRow(row, firstNumber + <u32>row, verdict);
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
