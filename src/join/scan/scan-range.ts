// Scans the records that start in one byte range of a file. It runs on any thread.
import { isAscii, isUtf8 } from "node:buffer";
import { type FileRange, readExactly } from "../../csv/byte-source.js";
import type { Fault } from "../../csv/faults.js";
import type { ReadLog } from "../../csv/file-watch.js";
import { MOST_RECORD_BYTES } from "../../csv/limits.js";
import type { Batch } from "./scan-task.js";
import type { Scanner } from "./scanner.js";

/** Read past a range's end, in the hope that it holds the rest of the last record. */
const OVERSHOOT = 4096;
/** A guess that lies inside quotes can make the rest of the file look like one field. This is where it gives up. */
const LONGEST_GUESSED_RECORD = 1024 * 1024;
const GUESSES = 8;

export interface RangeResult {
  /** Where its first record starts, or -1 if no guess worked. */
  readonly start: number;
  /** Where the next range's first record starts, or where the faulty record does. */
  readonly next: number;
  readonly batch: Batch;
  readonly sawUtf8: boolean;
  readonly reads: ReadLog;
  readonly fault?: Fault | "not-utf8";
}

/** A file cut into ranges. */
export interface RangePlan extends Omit<FileRange, "watcher"> {
  readonly rangeBytes: number;
}

export function rangeCount(plan: RangePlan): number {
  return Math.ceil((plan.end - plan.start) / plan.rangeBytes);
}

export function rangeEnd(plan: RangePlan, index: number): number {
  return Math.min(plan.end, plan.start + (index + 1) * plan.rangeBytes);
}

/** Scans from a record's start to the first record that starts at or past `limit`. */
export function scanFrom(
  scanner: Scanner,
  file: FileRange,
  start: number,
  limit: number,
  longest = MOST_RECORD_BYTES,
): RangeResult {
  const { name, chunkBytes } = scanner.spec;
  let position = start;
  let sawUtf8 = false;
  const reads: number[] = [];
  let fault: RangeResult["fault"];
  for (let size = Math.min(chunkBytes, limit - start + OVERSHOOT); position < limit && !fault; ) {
    const length = Math.min(size, file.end - position);
    readExactly(name, file.fd, scanner.text(length), position);
    reads.push(position, length, scanner.checksum(length));
    const taken = scanner.scan(length, Math.min(length, limit - position), position + length === file.end);
    fault = scanner.fault;
    if (scanner.maybeNonAscii && !isAscii(scanner.text(taken))) {
      sawUtf8 = true;
      if (!isUtf8(scanner.text(taken))) fault = "not-utf8";
    }
    if (taken === 0 && !fault && size >= longest) fault = { kind: "too-long" };
    position += taken;
    size = taken === 0 ? Math.min(longest, size * 4) : Math.min(chunkBytes, limit - position + OVERSHOOT);
  }
  return { start, next: position, batch: scanner.take(), sawUtf8, reads, fault };
}

/** The first byte at or past `from` that follows a line end and is not one itself, or -1 if none is near. */
function nextLineStart(scanner: Scanner, file: FileRange, from: number): number {
  for (let size = OVERSHOOT; size <= LONGEST_GUESSED_RECORD; size *= 16) {
    const text = scanner.text(Math.min(size, file.end - from + 1));
    readExactly(scanner.spec.name, file.fd, text, from - 1);
    const found = text.toString("latin1").search(/[\r\n][^\r\n]/);
    if (found >= 0) return from + found;
    if (text.length < size) break;
  }
  return -1;
}

/**
 * Scans a range from a guess at its first record, as a line end may lie inside quotes. The result counts only if
 * `start` proves equal to the `next` of the range before.
 */
export function scanGuessing(scanner: Scanner, plan: RangePlan, index: number): RangeResult {
  const limit = rangeEnd(plan, index);
  if (index === 0) return scanFrom(scanner, plan, plan.start, limit);
  let start = rangeEnd(plan, index - 1) - 1;
  for (let guess = 0; guess < GUESSES; guess++) {
    start = nextLineStart(scanner, plan, start + 1);
    if (start < 0) break;
    const result = scanFrom(scanner, plan, start, limit, LONGEST_GUESSED_RECORD);
    if (!result.fault) return result;
    // A fault this far in is not the guess's doing. The scan from the verified start will report it.
    if (result.next - start > OVERSHOOT) break;
  }
  return { start: -1, next: -1, batch: scanner.take(), sawUtf8: false, reads: [] };
}
