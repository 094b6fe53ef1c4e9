// Scans a regular file in ranges, and accepts each one only when it starts where the one before it ended.

import { isAscii } from "node:buffer";
import { InputError } from "../base/errors.js";
import { CR, LF } from "../base/line-ends.js";
import { ensureUtf8 } from "../csv/ensure-utf8.js";
import { describeFault } from "../csv/faults.js";
import { describeSwallowedRows } from "../csv/swallowed-rows.js";
import { type FileRange, readExactly, readRange } from "../relation/byte-source.js";
import { firstRowLine } from "../relation/relation.js";
import { defineCall } from "../runtime/task.js";
import { scanStream } from "./scan-stream.js";
import { createScanner } from "./scanner.js";
import { type PendingRange, readReport, type TextScan, type VerifiedRange } from "./text-scan.js";

const LINE_COUNT_CHUNK_BYTES = 256 * 1024;

const countLines = defineCall("count lines", async ({ name, fd, start, end }: FileRange & { name: string }, thread) => {
  const { kernel } = thread.local(createScanner);
  let [lines, afterReturn] = [0, false];
  for (let position = start; position < end; position += LINE_COUNT_CHUNK_BYTES) {
    const length = Math.min(LINE_COUNT_CHUNK_BYTES, end - position);
    const text = kernel.loadText(length, (into) => readExactly(name, fd, into, position));
    lines += text.countLines(length, afterReturn);
    afterReturn = text.bytes.at(-1) === CR;
    await thread.pause();
  }
  return { lines };
});

/** Returns the line number at offset `end`. Lines are counted only on demand, to keep that out of the hot loop. */
async function findLine({ text, pool }: TextScan, { fd, start }: FileRange, end: number): Promise<number> {
  return firstRowLine(text) + (await pool.submit(countLines, { name: text.name, fd, start, end }, 0).result()).lines;
}

/**
 * Scans the rest of a file that turned out not to be UTF-8, from `offset`, as a stream that is converted on the way.
 */
async function* scanConverting(
  scan: TextScan,
  body: FileRange,
  offset: number,
  sawUtf8: boolean,
): AsyncGenerator<VerifiedRange> {
  // The offset may lie inside a CRLF, whose LF must not count as a second line.
  const ahead = new Uint8Array(1);
  readExactly(scan.text.name, body.fd, ahead, offset);
  const start = offset + (ahead[0] === LF ? 1 : 0);
  const rest = ensureUtf8(readRange(scan.text.name, { ...body, start }), scan.text, sawUtf8);
  yield* scanStream(scan, rest, await findLine(scan, body, start), start - body.start);
}

export async function* scanFile(scan: TextScan, file: FileRange): AsyncGenerator<VerifiedRange> {
  const { text, pool } = scan;
  const body = { ...file, start: Math.min(file.end, file.start + text.rawHeader.length) };
  const window = { fd: file.fd, end: file.end, isLast: true };
  const ahead: (PendingRange & { readonly limit: number })[] = [];
  const cancelAhead = (): void => ahead.splice(0).forEach(({ job }) => void job.cancel());
  let [position, submitted] = [body.start, body.start];
  let sawUtf8 = !isAscii(text.rawHeader);
  let afterReturn = false;
  let swallowedAt: number | undefined;
  const noticeSwallowedRows = async (): Promise<void> => {
    if (swallowedAt !== undefined && text.hasLines)
      text.notice(describeSwallowedRows(await findLine(scan, body, swallowedAt), text.rules));
  };
  try {
    while (position < file.end) {
      while (submitted < file.end && ahead.length < pool.jobsAhead) {
        // Ranges shrink towards the end, so that the threads finish together.
        const share = Math.max(pool.budget.rangeBytes, Math.floor((file.end - submitted) / (2 * pool.threads)));
        const limit = Math.min(file.end, submitted + Math.min(share, scan.rangeBytes()));
        // With no range in flight, the next record's start is known and need not be guessed.
        const start = ahead.length === 0 ? position : submitted;
        if (start < limit)
          ahead.push({
            ...scan.submit({
              window,
              start,
              limit,
              isExact: ahead.length === 0,
              afterReturn: ahead.length === 0 && afterReturn,
            }),
            limit,
          });
        submitted = limit;
      }
      const { limit } = ahead[0];
      let report = position < limit ? await readReport(ahead[0]) : undefined;
      if (report?.start !== position) ahead[0].job.cancel();
      if (report && report.start !== position) {
        ahead[0] = { ...scan.submit({ window, start: position, limit, isExact: true, afterReturn }), limit };
        report = await readReport(ahead[0]);
      }
      if (report) file.watcher?.noteReads(report.reads);
      swallowedAt ??= report?.swallowed?.position;
      if (report?.fault) {
        cancelAhead();
        await noticeSwallowedRows();
        if (report.fault === "not-utf8") return yield* scanConverting(scan, body, position, sawUtf8);
        await file.watcher?.verify();
        throw new InputError(text.name, describeFault(report.fault, text.rules), {
          line: await findLine(scan, body, report.next),
        });
      }
      const range = ahead.shift() as PendingRange;
      if (!report) continue;
      position = report.next;
      sawUtf8 ||= report.sawUtf8;
      afterReturn = report.afterReturn;
      yield {
        ...range,
        report,
        fileOffset: position,
        bytesSoFar: position - file.start,
        totalBytes: file.end - file.start,
      };
    }
    await noticeSwallowedRows();
    await file.watcher?.verify();
  } finally {
    cancelAhead();
  }
}
