// Walks the probe rows with their answers and writes the lines that the kind of join asks for.
import { entryOfRow, firstMatch, matchCount, nextMatch, warmMatches } from "./answers";
import { WARMED_ROWS } from "./hash-order";
import { output, writeLine } from "./output";
import { numberOf, PASSED, sizeOf, verdictOf } from "./packed-row";
import { batch } from "./store";

const DONE = 0;
const OUTPUT_FULL = 1;
const BUILD_KEY_REPEATS = 2;
const PROBE_KEY_REPEATS = 3;

// Templates for a pair, for a probe row with a match, and for one without. 0 writes nothing.
let pairTemplate: usize = 0;
let matchedTemplate: usize = 0;
let unmatchedTemplate: usize = 0;
let buildUnique = false;
let probeUnique = false;
/** One bit a build row, set once it has matched. 0 when nothing needs to know. */
let marks: usize = 0;

// Where `matchRows` stopped, to go on from there.
let cursor: usize = 0;
let cursorEnd: usize = 0;
let rowIndex = 0;
let pendingMatch: usize = 0;
let pendingCount: u32 = 0;
let continuing = false;

export let matchedRows: f64 = 0;
export let falsePositives: f64 = 0;
export let markedRows: f64 = 0;

export function setMatching(pair: usize, matched: usize, unmatched: usize, oneBuild: bool, oneProbe: bool): void {
  pairTemplate = pair;
  matchedTemplate = matched;
  unmatchedTemplate = unmatched;
  buildUnique = oneBuild;
  probeUnique = oneProbe;
}

export function keepMarks(buildRows: u32): void {
  const size = <usize>(buildRows >> 3) + 1;
  marks = heap.alloc(size);
  memory.fill(marks, 0, size);
}

function isMarked(row: usize): bool {
  return <bool>((load<u8>(marks + (numberOf(row) >> 3)) >> <u8>(numberOf(row) & 7)) & 1);
}

/** Returns false if the row was marked before. */
function mark(row: usize): bool {
  if (isMarked(row)) return false;
  const byte = marks + (numberOf(row) >> 3);
  store<u8>(byte, load<u8>(byte) | (1 << (<u8>(numberOf(row) & 7))));
  markedRows++;
  return true;
}

/** `again` says that the one row in this range was seen before, with an earlier page of its matches. */
export function beginMatching(from: usize, to: usize, again: bool): void {
  cursor = batch.start + from;
  cursorEnd = batch.start + to;
  rowIndex = 0;
  pendingCount = 0;
  continuing = again;
}

export function currentRow(): usize {
  return cursor;
}

function noteRow(row: usize, count: u32): void {
  if (count > 0) matchedRows++;
  else if (verdictOf(row) === PASSED) falsePositives++;
  const template = count > 0 ? matchedTemplate : unmatchedTemplate;
  if (template) writeLine(template, row, 0);
}

/** Returns `OUTPUT_FULL` once the output holds `limit` bytes: take them and call again. */
export function matchRows(limit: usize): i32 {
  for (; cursor < cursorEnd; cursor += sizeOf(cursor), rowIndex++) {
    let match = pendingMatch;
    let count = pendingCount;
    pendingCount = 0;
    if (count === 0) {
      if (output.size >= limit) return OUTPUT_FULL;
      if (rowIndex % WARMED_ROWS === 0) warmMatches(rowIndex);
      const entry = entryOfRow(rowIndex);
      count = matchCount(entry);
      match = firstMatch(entry);
      if (buildUnique && count > u32(!continuing)) return BUILD_KEY_REPEATS;
      if (!continuing) noteRow(cursor, count);
    }
    for (; count > 0 && (pairTemplate || marks); count--, match = nextMatch(match)) {
      if (output.size >= limit) {
        pendingMatch = match;
        pendingCount = count;
        return OUTPUT_FULL;
      }
      const repeated = marks !== 0 && !mark(match);
      if (repeated && probeUnique) return PROBE_KEY_REPEATS;
      if (pairTemplate) writeLine(pairTemplate, cursor, match);
      // The rows of one key are marked together, so the rest are marked too.
      else if (repeated) break;
    }
  }
  return DONE;
}

/** Writes the batch's build rows that are marked, or those that are not. With no marks kept, it writes all. */
export function writeBuildRows(template: usize, marked: bool): void {
  for (let row = batch.start, end = row + batch.size; row < end; row += sizeOf(row)) {
    if (!marks || isMarked(row) === marked) writeLine(template, 0, row);
  }
}
