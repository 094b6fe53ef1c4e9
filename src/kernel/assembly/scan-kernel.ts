// The scan kernel's entry point and main loop. It takes the text one window at a time (about 64 KiB, or a few hundred
// rows), and runs a tight loop over the window for each pass: find rows, hash keys, probe the filter, collect rows.

import { probeMostlyAbsent } from "./filter/split-block";
import { sawNonAscii, sawQuote } from "./scan/masks";
import { matchNullMarkers } from "./scan/null-markers";
import { writePieces } from "./scan/pieces";
import { clearSuspects, findSuspects } from "./scan/quoted-lines";
import {
  fieldTotals,
  findRecords,
  RECORD_SLOTS,
  recordEnds,
  recordStart,
  sawStrayQuote,
  skipLineEnds,
} from "./scan/records";
import { findRows, keyLengths, keyless, keyStarts, raggedFields, recordsTaken, rowRecords } from "./scan/rows";
import * as batch from "./shared/batch";
import { DISCARDED, UNPROBED } from "./shared/batch";
import { at, copy, laneMask } from "./shared/bytes";
import { testKeys } from "./shared/host";
import { MAX_LENGTH_BYTES, writeLength } from "./shared/lengths";
import { xxh64 } from "./shared/xxh64";

export { insertAll, passRate } from "./filter/split-block";
export {
  addRun,
  clearBucket,
  findMatches,
  gatherGroups,
  indexRows,
  indexStep,
  listRepeats,
  repeatsSize,
  repeatsStart,
  reserveRun,
} from "./join/bucket";
export { setLayout } from "./join/layout";
export { clearOutput, linesWritten, outputSize, outputStart, setOutDelimiter, writeLine } from "./join/lines";
export {
  beginMatchingBatch,
  clearEntries,
  entriesSize,
  entriesStart,
  matchBatch,
  matchBatchStep,
  matchSplitKeys,
  reserveSplitKeys,
} from "./join/match";
export {
  beginRendering,
  falsePositives,
  marksStart,
  matchedRows,
  neededSetAsideId,
  neededSize,
  renderEntries,
  renderMatches,
  renderRows,
  repeatedNumber,
  reserveNeededPieces,
  reserveStreams,
  reserveStretches,
  row as rowsRendered,
  setStretch,
  setTemplates,
  stream as neededStream,
  takeMarks,
} from "./join/render";
export { fillParts, measureParts, splitBatch } from "./join/split";
export { checksum } from "./scan/checksum";
export { setDialect, setWidth } from "./scan/dialect";
export { reserveKeyPart, setKey } from "./scan/keys";
export { maskQuoted, maskUnquoted } from "./scan/masks";
export { setPieces } from "./scan/pieces";
export { findSuspects, suspectsSize, suspectsStart } from "./scan/quoted-lines";
export { hideRegularQuotes } from "./scan/quotes";
export { countLines } from "./scan/records";
export { addSimpleRows } from "./scan/rows";
export { clearBatch, columnSize, columnStart, extendColumn, gatherSurvivorHashes } from "./shared/batch";
export { allocate, release } from "./shared/heap";

// As in `COLLECT` in kernel/scan/exports.ts.
const COLLECT_HASHES = 0;
const COLLECT_ALL = 2;
/** Probing pauses for `PAUSE_WINDOWS` windows when more than this percentage of a window's rows pass. */
const PAUSE_ABOVE_PERCENT = 95;
const PAUSE_WINDOWS = 31;
const MIN_ROWS_TO_PAUSE = 128;

const hashes = memory.data(RECORD_SLOTS * 8, 16);
const verdicts = memory.data(RECORD_SLOTS, 16);

let collecting = COLLECT_HASHES;
let hashMask: u64 = -1;
let filtering = false;
let filter: usize = 0;
let filterBlocks: u32 = 0;
let mayPause = false;
let pausedWindows = 0;
/** The number of rows in the current window. */
let rows = 0;

// Counted since the last `resetCounts`.
export let rowCount: u32 = 0;
export let keylessCount: u32 = 0;
export let survivorCount: u32 = 0;
/** One bit for each null marker that was the key of a collected row. */
export let nullMarkersMet = 0;

/** Why the last `scan` stopped early: a ragged record's field count, -1 for a stray quote, 0 for too few bytes. */
export let fault = 0;
/** False when all the text that the last `scan` consumed is ASCII. */
export let maybeNonAscii = false;

/** Chooses what `scan` adds to the batch. Every hash is ANDed with `mask`, which tests narrow to force collisions. */
export function setCollecting(what: i32, mask: u64): void {
  collecting = what;
  hashMask = mask;
}

/** Removes the filter, so that every row with a key survives. */
export function clearFilter(): void {
  filtering = mayPause = false;
  pausedWindows = 0;
}

/** Sets the filter to probe. If `blocks` is 0, the host holds the filter and `testKeys` asks it. */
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
  clearSuspects();
  let position = skipLineEnds(start, end);
  while (position < min(end, limit) && findWindow(position, end, limit)) {
    maybeNonAscii = maybeNonAscii || sawNonAscii;
    if (sawQuote) findSuspects(recordsTaken);
    collectWindow();
    position = skipLineEnds(at(recordEnds, recordsTaken - 1), end);
  }
  return position;
}

// The passes below are exported only to prevent inlining, so that V8 optimises each one separately.

/**
 * Finds the next window's rows, and returns false if no record could be taken. A window ends before a faulty record, so
 * a fault is always in the first record of a window.
 */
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
  const survivors = discardKeylessRows();
  if (collecting === COLLECT_HASHES) collectHashes();
  else collectRows(rowCount, collecting === COLLECT_ALL);

  if (pausedWindows > 0) pausedWindows--;
  else if (mayPause && rows >= MIN_ROWS_TO_PAUSE && 100 * survivors > rows * PAUSE_ABOVE_PERCENT)
    pausedWindows = PAUSE_WINDOWS;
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
export function discardKeylessRows(): i32 {
  for (let row = 0; keyless > 0 && row < rows; row++)
    if (<i32>at(keyLengths, row) < 0) store<u8>(verdicts + <usize>row, DISCARDED);
  v128.store(verdicts + <usize>rows, i8x16.splat(DISCARDED));
  let survivors = 0;
  for (let row = 0; row < rows; row += 16) survivors += popcnt(survivorMask(row));
  return survivors;
}

/**
 * A mask of the survivors among the 16 rows from `row`:
 *
 *   verdicts   0100200010000000    0 is DISCARDED
 *   survivors  0100100010000000
 */
function survivorMask(row: i32): i32 {
  return i8x16.bitmask(i8x16.ne(v128.load(verdicts + <usize>row), i8x16.splat(DISCARDED)));
}

export function collectHashes(): void {
  const start = batch.hashes.reserve((<usize>rows) << 3);
  let to = start;
  for (let row: usize = 0; row < <usize>rows; row++) {
    store<u64>(to, load<u64>(hashes + (row << 3)));
    // Every hash is written, but only a survivor advances `to`, so there is no branch.
    to += usize(load<u8>(verdicts + row) !== DISCARDED) << 3;
  }
  batch.hashes.endAt(to);
  memory.fill(batch.verdicts.extend((to - start) >> 3), UNPROBED, (to - start) >> 3);
}

/** Adds the survivors, or all rows, to the batch, numbering them from `firstNumber`. */
export function collectRows(firstNumber: u32, all: bool): void {
  const verdictsOut = batch.verdicts.reserve(<usize>rows);
  const hashesOut = batch.hashes.reserve((<usize>rows) << 3);
  const numbersOut = batch.numbers.reserve((<usize>rows) << 2);
  let count: usize = 0;
  for (let first = 0; first < rows; first += 16) {
    for (let bits = all ? laneMask(rows - first) : survivorMask(first); bits; bits &= bits - 1, count++) {
      const row = first + ctz(bits);
      const verdict = load<u8>(verdicts + <usize>row);
      store<u8>(verdictsOut + count, verdict);
      store<u64>(hashesOut + (count << 3), load<u64>(hashes + ((<usize>row) << 3)));
      store<u32>(numbersOut + (count << 2), firstNumber + <u32>row);
      const keyLength: usize = verdict === DISCARDED ? 0 : at(keyLengths, row);
      if (keyLength - 1 < 4) nullMarkersMet |= matchNullMarkers(at(keyStarts, row), keyLength);
      const key = writeLength(batch.keys.reserve(MAX_LENGTH_BYTES + keyLength), keyLength);
      batch.keys.endAt(inline.always(copy(key, at(keyStarts, row), keyLength)));
      const record = <i32>at(rowRecords, row);
      const fieldCount = <i32>(at(fieldTotals, record) - at(fieldTotals, record - 1));
      writePieces(batch.pieces, recordStart(record), at(recordEnds, record), fieldCount);
    }
  }
  batch.verdicts.size += count;
  batch.hashes.size += count << 3;
  batch.numbers.size += count << 2;
}

export function resetCounts(): void {
  rowCount = keylessCount = survivorCount = 0;
  nullMarkersMet = 0;
}
