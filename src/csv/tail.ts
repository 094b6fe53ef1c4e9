// Leaves out what follows a table: a footer, a closing row count, rows of bare delimiters, and padding.

import { CR, LF } from "../base/line-ends.js";
import { plural, show } from "../base/printable.js";
import type { ByteSource, FileRange } from "../relation/byte-source.js";
import { FileSource, readExactly, StreamSource } from "../relation/byte-source.js";

/** Ctrl-Z, which DOS writes at the end of a text file. */
const END_OF_FILE = 0x1a;
const FIRST_READ_BYTES = 256;
/** As psql and sqlcmd write it. */
const ROW_COUNT = /[\r\n](\(\d+ rows?(?: affected)?\))[\r\n\x1a]*$/;
const MAX_ROW_COUNT_BYTES = 40;

/** One kind of ending. */
export interface TailRule {
  /** If the input ended with `bytes`: a length of them that would surely be kept, or 0 if that takes more to tell. */
  findStart(bytes: Buffer): number;
  /** How much to keep of the input's end, from such a point on. */
  keptLength(tail: Buffer): number;
}

/** The length of `bytes` without any of `fillers` at their end. */
function lengthWithout(bytes: Buffer, fillers: readonly number[], from = bytes.length): number {
  let end = from;
  while (end > 0 && fillers.includes(bytes[end - 1])) end--;
  return end;
}

/** The last `count` lines, after which empty lines and padding do not count. */
export function footerRule(count: number): TailRule {
  const findStart = (bytes: Buffer): number => {
    let at = lengthWithout(bytes, [LF, CR, END_OF_FILE, 0]);
    for (let line = 0; line < count && at > 0; line++) {
      if (line > 0) at -= bytes[at - 1] === LF && bytes[at - 2] === CR ? 2 : 1;
      while (at > 0 && bytes[at - 1] !== LF && bytes[at - 1] !== CR) at--;
    }
    // A lone LF at the start may be half of a CRLF.
    return at === 1 && bytes[0] === LF ? 0 : at;
  };
  return { findStart, keptLength: findStart };
}

/** The length of a whole input without its padding and its closing row count. */
export function lengthWithoutClosing(bytes: Buffer, notice: (text: string) => void, dropsRowCount: boolean): number {
  const end = lengthWithout(bytes, [0]);
  if (end < bytes.length) notice(`ignored ${plural(bytes.length - end, "zero byte")} at the end`);
  const from = Math.max(0, lengthWithout(bytes, [LF, CR, END_OF_FILE], end) - MAX_ROW_COUNT_BYTES);
  const count = dropsRowCount ? ROW_COUNT.exec(bytes.toString("latin1", from, end)) : null;
  if (count) notice(`ignored the closing line ${show(count[1])}`);
  return count ? from + count.index + 1 : end;
}

/** Padding, a row count, and rows of only `delimiter`, if one is given. Such rows anywhere else are kept. */
export function leftoverRule(
  delimiter: number | undefined,
  dropsRowCount: boolean,
  notice: (text: string) => void,
): TailRule {
  const fillers = [LF, CR, END_OF_FILE, delimiter ?? LF];
  return {
    findStart(bytes): number {
      const end = lengthWithout(bytes, [...fillers, 0]);
      return lengthWithout(bytes, [...fillers, 0], Math.max(0, end - MAX_ROW_COUNT_BYTES));
    },
    keptLength(tail): number {
      const end = lengthWithoutClosing(tail, notice, dropsRowCount);
      const content = lengthWithout(tail, fillers, end);
      // The last value's line keeps its delimiters and its line end.
      const rest = tail.toString("latin1", content, end).replace(/\x1a$/, "");
      const kept = rest.search(/[\r\n]|$/);
      const rows = rest
        .slice(kept)
        .split(/[\r\n]+/)
        .filter((line) => line !== "" && line !== "\x1a").length;
      if (rows > 0) notice(`ignored ${plural(rows, "empty row")} at the end`);
      return content + Math.min(kept + (rest.startsWith("\r\n", kept) ? 2 : 1), rest.length);
    },
  };
}

function shortenFile(name: string, file: FileRange, rule: TailRule): FileRange {
  for (let size = FIRST_READ_BYTES; ; size *= 4) {
    const tail = Buffer.allocUnsafe(Math.min(size, file.end - file.start));
    readExactly(name, file.fd, tail, file.end - tail.length);
    const start = rule.findStart(tail);
    if (start > 0 || tail.length < size)
      return { ...file, end: file.end - tail.length + start + rule.keptLength(tail.subarray(start)) };
  }
}

/** Holds back what may turn out to be the tail, until more follows it. */
async function* shortenStream(chunks: AsyncIterable<Buffer>, rule: TailRule): AsyncGenerator<Buffer> {
  let [held, size, wanted] = [[] as Buffer[], 0, 0];
  try {
    for await (const next of chunks) {
      let [chunk, start] = [next, rule.findStart(next)];
      size += chunk.length;
      // Small chunks can tell only together. Waiting for twice as many each time keeps that linear.
      if (start === 0 && size >= wanted) {
        chunk = Buffer.concat([...held.splice(0), next]);
        [start, wanted] = [rule.findStart(chunk), 2 * size];
      }
      if (start > 0) {
        const ready = [...held, chunk.subarray(0, start)];
        [held, size, wanted] = [[chunk.subarray(start)], chunk.length - start, 0];
        yield* ready;
      } else held.push(chunk);
    }
  } catch (error) {
    // An error's line is counted from what came before it.
    yield* held;
    throw error;
  }
  const tail = Buffer.concat(held);
  yield tail.subarray(0, rule.keptLength(tail));
}

export function withoutTail(name: string, source: ByteSource, rule: TailRule): ByteSource {
  return source.file
    ? new FileSource(name, shortenFile(name, source.file, rule))
    : new StreamSource(shortenStream(source.chunks(), rule));
}
