// The scanner: finding rows, hashing, probing and collecting run in turn, each a tight loop over the same few hundred rows.
import { at, Bytes, copy, laneMask } from "./bytes";
import { testKeys } from "./host";
import { sawNonAscii } from "./masks";
import { DISCARDED, HEADER, UNPROBED, writeHeader } from "./packed-row";
import { findRecords, RECORD_SLOTS, recordEnds, recordStart, sawStrayQuote, skipLineEnds } from "./records";
import { writePieces } from "./render";
import { findRows, keyLengths, keyless, keyStarts, raggedFields, recordsTaken, rowRecords } from "./rows";
import { probeMostlyAbsent } from "./split-block";
import { xxh64 } from "./xxh64";

export { checksum } from "./checksum";
export { setDialect, setWidth } from "./dialect";
export { allocate, release } from "./heap";
export { reserveKeyPart, setKey } from "./keys";
export { maskQuoted, maskUnquoted } from "./masks";
export { hideRegularQuotes } from "./quotes";
export { countLines } from "./records";
export { setPieces } from "./render";
export { noteSimpleRows } from "./rows";

const HASHES = 0;
const ALL_ROWS = 2;
/** Probing pauses once this many rows in a hundred pass, and samples again after so many windows. */
const PAUSE_ABOVE = 95;
const PAUSE_WINDOWS = 31;
const PAUSE_SAMPLE = 128;

const hashes = memory.data(RECORD_SLOTS * 8, 16);
const verdicts = memory.data(RECORD_SLOTS, 16);
const out = new Bytes();

let collecting = HASHES;
let hashMask: u64 = -1;
let filtering = false;
let filter: usize = 0;
let filterBlocks: u32 = 0;
let mayPause = false;
let pausedWindows = 0;
/** The rows of the window in hand. */
let rows = 0;

// Counted since the last `takeCollected`.
export let rowCount: u32 = 0;
export let keylessCount: u32 = 0;
export let survivorCount: u32 = 0;

/** Why the last `scan` stopped short: a ragged record's number of fields, -1 for a stray quote, 0 for too few bytes. */
export let fault = 0;
/** False when all that the last `scan` took is ASCII. */
export let maybeNonAscii = false;

/** Tests narrow `mask` to force collisions. */
export function setCollecting(what: i32, mask: u64): void {
  collecting = what;
  hashMask = mask;
}

/** With no blocks, the host holds the filter. */
export function setFilter(address: usize, blocks: u32, pausing: bool): void {
  filtering = true;
  filter = address;
  filterBlocks = blocks;
  mayPause = pausing;
}

/** Collects from the whole records in [start, end) that start before `limit`. Returns where the next one starts. */
export function scan(start: usize, end: usize, limit: usize): usize {
  fault = 0;
  maybeNonAscii = false;
  let position = skipLineEnds(start, end);
  while (position < min(end, limit) && findWindow(position, end, limit)) {
    maybeNonAscii = maybeNonAscii || sawNonAscii;
    collectWindow();
    position = skipLineEnds(at(recordEnds, recordsTaken - 1), end);
  }
  return position;
}

// The passes are exported only to keep them functions of their own, which V8 optimises one by one.

/** It stops short of a faulty record, so a fault always lies in the first record of a window. */
export function findWindow(start: usize, end: usize, limit: usize): bool {
  const records = findRecords(start, end);
  rows = findRows(records, limit);
  if (recordsTaken === 0) fault = records > 0 ? raggedFields : -i32(sawStrayQuote);
  return recordsTaken > 0;
}

function collectWindow(): void {
  hashKeys();
  if (~hashMask) narrowHashes();
  if (!filtering || pausedWindows > 0) memory.fill(verdicts, UNPROBED, rows);
  else if (filterBlocks > 0) probe();
  else testKeys(keyStarts, keyLengths, rows, verdicts);
  const survivors = settleVerdicts();
  if (collecting === HASHES) collectHashes();
  else collectRows(rowCount, collecting === ALL_ROWS);

  if (pausedWindows > 0) pausedWindows--;
  else if (mayPause && rows >= PAUSE_SAMPLE && 100 * survivors > rows * PAUSE_ABOVE) pausedWindows = PAUSE_WINDOWS;
  rowCount += <u32>rows;
  keylessCount += <u32>keyless;
  survivorCount += <u32>survivors;
}

export function hashKeys(): void {
  for (let i: usize = 0, end = (<usize>rows) << 2; i < end; i += 4) {
    const length = <usize>max(load<i32>(i, keyLengths), 0);
    store<u64>(i << 1, inline.always(xxh64(load<u32>(i, keyStarts), length, 0)), hashes);
  }
}

function narrowHashes(): void {
  for (let p = hashes; p < hashes + ((<usize>rows) << 3); p += 8) store<u64>(p, load<u64>(p) & hashMask);
}

export function probe(): void {
  probeMostlyAbsent(filter, filterBlocks, hashes, rows, verdicts);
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
  rowCount = keylessCount = survivorCount = 0;
  return size;
}
