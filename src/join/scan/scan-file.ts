// Scans a regular file in ranges, and accepts each one only when it starts where the one before it ended.

import { isAscii } from "node:buffer";
import { type FileRange, readExactly, readRange } from "../../csv/byte-source.js";
import { ensureUtf8 } from "../../csv/ensure-utf8.js";
import { describeFault } from "../../csv/faults.js";
import { CR, LF } from "../../csv/line-ends.js";
import { type CsvText, firstRowLine } from "../../csv/relation.js";
import { InputError } from "../../errors.js";
import type { RangeResults } from "./range-results.js";
import { type RangePlan, rangeCount, rangeEnd, scanFrom } from "./scan-range.js";
import { scanStream } from "./scan-stream.js";
import type { Batch } from "./scan-task.js";
import type { Scanner } from "./scanner.js";

const COUNTING_BYTES = 256 * 1024;

/** Lines are counted only when one must be named, which keeps them out of the hot loop. */
function lineAt(scanner: Scanner, text: CsvText, body: FileRange, offset: number): number {
  let line = firstRowLine(text);
  let afterReturn = false;
  for (let position = body.start; position < offset; position += COUNTING_BYTES) {
    const buffer = scanner.text(Math.min(COUNTING_BYTES, offset - position));
    readExactly(text.name, body.fd, buffer, position);
    line += scanner.countLines(buffer.length, afterReturn);
    afterReturn = buffer.at(-1) === CR;
  }
  return line;
}

/** Goes on in order from `offset`, converting the text, once it has turned out not to be UTF-8. */
function scanConverting(
  scanner: Scanner,
  text: CsvText,
  plan: RangePlan,
  offset: number,
  sawUtf8: boolean,
): AsyncGenerator<Batch> {
  // The offset may lie inside a CRLF, whose LF must not count as a second line.
  const ahead = scanner.text(1);
  readExactly(text.name, plan.fd, ahead, offset);
  const start = offset + (ahead[0] === LF ? 1 : 0);
  const rest = ensureUtf8(readRange(text.name, { ...text.file, ...plan, start }), text, sawUtf8);
  return scanStream(scanner, text, rest, lineAt(scanner, text, plan, start));
}

export async function* scanFile(
  scanner: Scanner,
  text: CsvText,
  plan: RangePlan,
  results: RangeResults,
  onPosition: (offset: number) => void,
): AsyncGenerator<Batch> {
  const watcher = text.file?.watcher;
  let position = plan.start;
  let sawUtf8 = !isAscii(text.rawHeader);
  for (let index = 0; index < rangeCount(plan); index++) {
    const guessed = await results.get(index);
    const result = guessed.start === position ? guessed : scanFrom(scanner, plan, position, rangeEnd(plan, index));
    watcher?.noteReads(result.reads);
    if (result.fault === "not-utf8") {
      results.close();
      return yield* scanConverting(scanner, text, plan, position, sawUtf8);
    }
    if (result.fault) {
      results.close();
      await watcher?.verify();
      throw new InputError(text.name, describeFault(result.fault, text.rules), {
        line: lineAt(scanner, text, plan, result.next),
      });
    }
    position = result.next;
    sawUtf8 ||= result.sawUtf8;
    onPosition(position);
    yield result.batch;
  }
  await watcher?.verify();
}
