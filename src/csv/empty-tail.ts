// Drops the rows of bare delimiters (",,,") that spreadsheets write after a table. Such rows elsewhere are kept.

import { CR, LF } from "../base/line-ends.js";
import { type FileRange, readExactly } from "../relation/byte-source.js";
import { MAX_RECORD_BYTES } from "./limits.js";

/** Ctrl-Z, which DOS writes at the end of a text file. */
const END_OF_FILE = 0x1a;
const STEP = 4096;

/** Called with the number of empty rows that were dropped. */
type Report = (rows: number) => void;

function contentLength(bytes: Buffer, delimiter: number): number {
  let end = bytes.length;
  while (end > 0 && [LF, CR, delimiter, END_OF_FILE].includes(bytes[end - 1])) end--;
  return end;
}

/** The number of bytes to keep of `tail`, the delimiters and line ends after the last value: the rest of its line. */
function keptLength(tail: Buffer, report: Report): number {
  const text = tail.toString("latin1").replace(/\x1a$/, "");
  const kept = text.search(/[\r\n]|$/);
  const rows = text
    .slice(kept)
    .split(/[\r\n]+/)
    .filter((line) => line !== "" && line !== "\x1a").length;
  if (rows > 0) report(rows);
  return Math.min(kept + (text.startsWith("\r\n", kept) ? 2 : 1), text.length);
}

/** For a file: returns its range, shortened to exclude the empty rows. */
export function withoutEmptyTail(name: string, file: FileRange, delimiter: number, report: Report): FileRange {
  for (let size = STEP / 16; ; size *= 4) {
    const tail = Buffer.allocUnsafe(Math.min(size, file.end - file.start));
    readExactly(name, file.fd, tail, file.end - tail.length);
    const content = contentLength(tail, delimiter);
    if (content > 0 || tail.length < size || size >= MAX_RECORD_BYTES) {
      return { ...file, end: file.end - tail.length + content + keptLength(tail.subarray(content), report) };
    }
  }
}

/** For a stream: holds back trailing delimiters and line ends until more data follows them. */
export async function* dropEmptyTail(
  chunks: AsyncIterable<Buffer>,
  delimiter: number,
  report: Report,
): AsyncGenerator<Buffer> {
  let held: Buffer[] = [];
  let heldBytes = 0;
  for await (const chunk of chunks) {
    const content = contentLength(chunk, delimiter);
    if (content > 0 || heldBytes > MAX_RECORD_BYTES) {
      yield* held;
      yield chunk.subarray(0, content);
      [held, heldBytes] = [[], 0];
    }
    held.push(chunk.subarray(content));
    heldBytes += chunk.length - content;
  }
  const tail = Buffer.concat(held);
  yield tail.subarray(0, keptLength(tail, report));
}
