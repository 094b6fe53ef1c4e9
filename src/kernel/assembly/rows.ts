// Checks each record's field count and finds its key.
import { at, containsAny, put } from "./bytes";
import { columns, escaper, fields, isLineEnd, padded, SPACE, TAB, whitespace } from "./dialect";
import { hasExtraValue, isQuoted, nthFieldEnd, splitRecord } from "./fields";
import { appendKey, plainKeyColumn, rewrittenKeys } from "./keys";
import { delimiterTotals, origin, RECORD_SLOTS, recordEnds, sawQuote } from "./records";

/** By row. A row is a record that is not blank. A key length of -1 marks a row that can match nothing. */
export const rowStarts = memory.data(RECORD_SLOTS * 4, 16);
export const rowEnds = memory.data(RECORD_SLOTS * 4, 16);
export const keyStarts = memory.data(RECORD_SLOTS * 4, 16);
export const keyLengths = memory.data(RECORD_SLOTS * 4, 16);

/** How many records `findRows` got through. */
export let recordsTaken = 0;
/** The number of fields in the record that stopped it, or 0 if none did. */
export let raggedFields = 0;

function isBlank(start: usize, end: usize): bool {
  for (let p = start; p < end; p++) if (load<u8>(p) !== SPACE && load<u8>(p) !== TAB) return false;
  return true;
}

/** Notes a key that needs no rewriting, which is nearly every key. */
function notePlainKey(row: i32, start: usize, column: i32): bool {
  let from = column === 0 ? start : inline.always(nthFieldEnd(start, column - 1)) + 1;
  let to = inline.always(nthFieldEnd(from, 0));
  if (sawQuote && isQuoted(from, to)) {
    from++;
    to--;
    if (containsAny(from, to - from, escaper, escaper, escaper, escaper)) return false;
  }
  put(keyStarts, row, from);
  put(keyLengths, row, to === from ? <usize>-1 : to - from);
  return true;
}

/** Returns false for a record that is blank, and for one with the wrong number of fields, which it notes. */
function noteAnyKey(row: i32, start: usize, end: usize): bool {
  const count = splitRecord(start, end);
  if (count === 0 || (count === 1 && fields > 1 && isBlank(start, end))) return false;
  if (hasExtraValue || (count !== fields && !padded)) {
    raggedFields = count;
    return false;
  }
  const offset = rewrittenKeys.size;
  put(keyLengths, row, appendKey());
  put(keyStarts, row, rewrittenKeys.start + offset);
  return true;
}

function noteRows(records: i32, limit: usize): i32 {
  const column = whitespace || fields !== columns ? -1 : plainKeyColumn;
  const delimiters = <usize>fields - 1;
  rewrittenKeys.size = 0;
  raggedFields = 0;
  let rows = 0;
  let start = origin;
  let before: usize = 0;
  let record = 0;
  for (; record < records; record++) {
    while (isLineEnd(load<u8>(start))) start++;
    if (start >= limit) break;
    const end = at(recordEnds, record);
    const total = at(delimiterTotals, record);
    put(rowStarts, rows, start);
    put(rowEnds, rows, end);
    if (column >= 0 && total - before === delimiters && notePlainKey(rows, start, column)) rows++;
    else if (noteAnyKey(rows, start, end)) rows++;
    else if (raggedFields) break;
    before = total;
    start = end + 1;
  }
  recordsTaken = record;
  return rows;
}

/** Takes the records that start before `limit`, up to the first ragged one. Returns the number of rows. */
export function findRows(records: i32, limit: usize): i32 {
  while (true) {
    const capacity = rewrittenKeys.capacity;
    const rows = noteRows(records, limit);
    // Growing moves the rewritten keys, and the addresses noted before it with them.
    if (rewrittenKeys.capacity === capacity) return rows;
  }
}
