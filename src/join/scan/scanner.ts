// Drives one instance of the scan kernel over a buffer of text.
import type { Fault } from "../../csv/faults.js";
import { WHITESPACE } from "../../csv/read-options.js";
import { canonicalPart } from "../../filters/key-options.js";
import { Scratch } from "../../kernel/kernel.js";
import { createScanKernel, KEY_FLAGS, type ScanKernel } from "../../kernel/scan-kernel.js";
import { type Batch, noRows, type RowCounts, type ScanSpec } from "./scan-task.js";

/** The kernel looks one byte back, so the text starts a little way into its buffer. */
const MARGIN = 16;
/** Probing pauses once this share of rows passes, and samples again after so many calls. */
const PAUSE_ABOVE = 0.95;
const PAUSE_CALLS = 31;
const PAUSE_SAMPLE = 128;

/** Answers for a filter that the kernel cannot probe itself. */
type KeyTest = (key: Uint8Array) => boolean;

function runsOf(columns: readonly number[]): number[] {
  const runs: number[] = [];
  for (const column of columns) {
    if (runs.at(-1) === column - 1) runs[runs.length - 1] = column;
    else runs.push(column, column);
  }
  return [runs.length / 2, ...runs];
}

export class Scanner {
  /** Why `scan` stopped short, when it was not for want of more text. */
  fault: Fault | undefined;
  /** False when all that the last `scan` took is ASCII. */
  maybeNonAscii = false;
  readonly spec: ScanSpec;
  readonly #kernel: ScanKernel;
  readonly #input: Scratch;
  readonly #keyTest: KeyTest | undefined;
  #blocks = 0;
  #blockCount = 0;
  #text = 0;
  #counts: RowCounts = noRows();
  #paused = 0;

  static async create(spec: ScanSpec): Promise<Scanner> {
    if (!spec.filter || "blocks" in spec.filter) return new Scanner(spec, undefined);
    const filter = (await import("../../filters/load-filter.js")).loadFilter(spec.filter.saved);
    return new Scanner(spec, (key) => filter.mayContainCanonical(key));
  }

  private constructor(spec: ScanSpec, keyTest: KeyTest | undefined) {
    this.spec = spec;
    this.#keyTest = keyTest;
    this.#kernel = createScanKernel((start, length) => this.#canonicalPart(start, length));
    this.#input = new Scratch(this.#kernel);
    this.#configure();
  }

  #configure(): void {
    const kernel = this.#kernel;
    const { dialect, keyRules, key, pieces = [], format, filter, fields, columns, pad } = this.spec;
    const byteOf = (char: string): number => (char === "" || char === WHITESPACE ? -1 : char.charCodeAt(0));
    kernel.exports.setDialect(byteOf(dialect.delimiter), byteOf(dialect.quote), byteOf(dialect.escape));
    kernel.exports.setWidth(fields, columns, pad);
    const flags = Object.entries(KEY_FLAGS).reduce(
      (sum, [name, bit]) => sum + (keyRules[name as keyof typeof KEY_FLAGS] ? bit : 0),
      0,
    );
    kernel.exports.setKey(
      kernel.placeIntegers(key),
      key.length,
      flags,
      kernel.placeTexts(keyRules.nulls),
      keyRules.nulls.length,
    );
    if (format) {
      kernel.exports.setPieces(
        kernel.placeIntegers(pieces.flatMap(runsOf)),
        pieces.length,
        byteOf(format.delimiter),
        format.escapeFormulas,
      );
    }
    if (filter && "blocks" in filter) {
      this.#blocks = kernel.place(filter.blocks);
      this.#blockCount = filter.blocks.length / 32;
    }
  }

  #view(address: number, length: number): Buffer {
    return Buffer.from(this.#kernel.exports.memory.buffer, address >>> 0, length);
  }

  #canonicalPart(start: number, length: number): number {
    const part = canonicalPart(this.#view(start, length).toString(), this.spec.keyRules);
    const size = Buffer.byteLength(part);
    return this.#view(this.#kernel.exports.reserveKeyPart(size), size).write(part);
  }

  /** The first `size` bytes of the text buffer, of which `keep` stay as they were. It lasts until the next call. */
  text(size: number, keep = 0): Buffer {
    // One byte more, for the line end that a last line may lack.
    this.#text = this.#input.reserve(MARGIN + size + 1, MARGIN + keep) + MARGIN;
    return this.#view(this.#text, size);
  }

  /** Takes the whole records of the first `length` bytes that start before `limit`. Returns where the next starts. */
  scan(length: number, limit: number, atEnd: boolean): number {
    const { exports } = this.#kernel;
    const start = this.#text;
    if (atEnd) this.#view(start + length, 1)[0] = 0x0a;
    const end = start + length + (atEnd ? 1 : 0);
    this.fault = undefined;
    this.maybeNonAscii = false;
    let position = exports.skipLineEnds(start, end) >>> 0;
    while (position < Math.min(end, start + limit)) {
      const next = exports.scan(position, end, start + limit) >>> 0;
      if (next === position) {
        this.fault = this.#faultOf(exports.fault.value, atEnd);
        break;
      }
      this.maybeNonAscii ||= exports.sawNonAscii.value !== 0;
      this.#collect();
      position = next;
    }
    return Math.min(length, position - start);
  }

  #faultOf(code: number, atEnd: boolean): Fault | undefined {
    if (code > 0) return { kind: "ragged", found: code, expected: this.spec.fields };
    if (code < 0) return { kind: "stray-quote" };
    return atEnd ? { kind: "unclosed-quote" } : undefined;
  }

  #collect(): void {
    const { exports } = this.#kernel;
    const { filter, collect, hashMask, mayPause } = this.spec;
    const rows: number = exports.rows.value;
    const probing = filter !== undefined && this.#paused === 0;
    exports.hashKeys(hashMask);
    if (!probing) exports.passAll();
    else if (this.#keyTest) this.#testKeys(rows, this.#keyTest);
    else exports.probe(this.#blocks, this.#blockCount);
    const survivors = exports.settleVerdicts();
    if (collect === "hashes") exports.collectHashes();
    else exports.collectRows(this.#counts.rows, collect === "all");

    if (this.#paused > 0) this.#paused--;
    else if (mayPause && rows >= PAUSE_SAMPLE && survivors > rows * PAUSE_ABOVE) this.#paused = PAUSE_CALLS;
    this.#counts.rows += rows;
    this.#counts.keyless += exports.keyless.value;
    this.#counts.survivors += survivors;
    if (!probing) this.#counts.unprobed += survivors;
  }

  #testKeys(rows: number, test: KeyTest): void {
    const kernel = this.#kernel;
    const memory = new Uint8Array(kernel.exports.memory.buffer);
    const starts = kernel.integers(kernel.exports.keyStarts.value, rows);
    const lengths = kernel.integers(kernel.exports.keyLengths.value, rows);
    const verdicts = kernel.bytes(kernel.exports.verdicts.value, rows);
    for (let row = 0; row < rows; row++) {
      const start = starts[row] >>> 0;
      verdicts[row] = lengths[row] >= 0 && test(memory.subarray(start, start + lengths[row])) ? 1 : 0;
    }
  }

  /** The line ends among the first `length` bytes. `afterReturn` says that a CR came just before them. */
  countLines(length: number, afterReturn: boolean): number {
    this.#view(this.#text - 1, 1)[0] = afterReturn ? 0x0d : 0;
    return this.#kernel.exports.countLines(this.#text, this.#text + length);
  }

  /** All that was collected since the last call. Its bytes are lent until the next `scan`. */
  take(): Batch {
    const { exports } = this.#kernel;
    const counts = this.#counts;
    this.#counts = noRows();
    return { ...counts, bytes: this.#kernel.bytes(exports.collectedStart(), exports.takeCollected()) };
  }
}
