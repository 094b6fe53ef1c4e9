// Drives one instance of the scan kernel over a buffer of text.

import type { Fault } from "../../csv/faults.js";
import { CR, LF } from "../../csv/line-ends.js";
import { WHITESPACE } from "../../csv/read-options.js";
import { canonicalPart, type KeyRules } from "../../filters/key-options.js";
import { BLOCK_BYTES } from "../../filters/sizing.js";
import { Scratch } from "../../kernel/kernel.js";
import { COLLECT, createScanKernel, KEY_FLAGS, type ScanKernel } from "../../kernel/scan-kernel.js";
import { isKeyFilter, toLibraryFilter } from "../key-filter.js";
import type { Batch, ScanSpec } from "./scan-task.js";

/** The kernel looks one byte back, so the text starts a little way into its buffer. */
const MARGIN = 16;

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
  readonly #keyRules: KeyRules;
  readonly #input: Scratch;
  #text = 0;

  static async create(spec: ScanSpec): Promise<Scanner> {
    if (!("saved" in spec.keys)) return new Scanner(spec, undefined);
    const filter = await toLibraryFilter(spec.keys);
    return new Scanner(spec, (key) => filter.mayContainCanonical(key));
  }

  private constructor(spec: ScanSpec, keyTest: KeyTest | undefined) {
    this.spec = spec;
    this.#keyRules = isKeyFilter(spec.keys) ? spec.keys.rules : spec.keys;
    this.#kernel = createScanKernel({
      canonicalPart: (start, length) => this.#canonicalPart(start, length),
      testKeys: (...table) => this.#testKeys(keyTest as KeyTest, ...table),
    });
    this.#input = new Scratch(this.#kernel);
    this.#configure();
  }

  #configure(): void {
    const kernel = this.#kernel;
    const { dialect, keys, key, pieces = [], format, fields, columns, pad, collect, hashMask, mayPause } = this.spec;
    const keyRules = this.#keyRules;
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
    kernel.exports.setCollecting(COLLECT[collect], hashMask);
    if (!isKeyFilter(keys)) return;
    const blocks = "blocks" in keys ? keys.blocks : new Uint8Array(0);
    kernel.exports.setFilter(kernel.place(blocks), blocks.length / BLOCK_BYTES, mayPause === true);
  }

  #view(address: number, length: number): Buffer {
    return Buffer.from(this.#kernel.exports.memory.buffer, address >>> 0, length);
  }

  #canonicalPart(start: number, length: number): number {
    const part = canonicalPart(this.#view(start, length).toString(), this.#keyRules);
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
    if (atEnd) this.#view(start + length, 1)[0] = LF;
    const end = start + length + (atEnd ? 1 : 0);
    const next = exports.scan(start, end, start + limit) >>> 0;
    this.fault = next < Math.min(end, start + limit) ? this.#faultOf(exports.fault.value, atEnd) : undefined;
    this.maybeNonAscii = exports.maybeNonAscii.value !== 0;
    return Math.min(length, next - start);
  }

  #faultOf(code: number, atEnd: boolean): Fault | undefined {
    if (code > 0) return { kind: "ragged", found: code, expected: this.spec.fields };
    if (code < 0) return { kind: "stray-quote" };
    return atEnd ? { kind: "unclosed-quote" } : undefined;
  }

  #testKeys(test: KeyTest, startsAt: number, lengthsAt: number, rows: number, verdictsAt: number): void {
    const kernel = this.#kernel;
    const memory = new Uint8Array(kernel.exports.memory.buffer);
    const [starts, lengths] = [kernel.integers(startsAt, rows), kernel.integers(lengthsAt, rows)];
    const verdicts = kernel.bytes(verdictsAt, rows);
    for (let row = 0; row < rows; row++) {
      const start = starts[row] >>> 0;
      verdicts[row] = lengths[row] >= 0 && test(memory.subarray(start, start + lengths[row])) ? 1 : 0;
    }
  }

  /** The checksum of the first `length` bytes, for a `FileWatch`. */
  checksum(length: number): number {
    return this.#kernel.exports.checksum(this.#text, length);
  }

  /** The line ends among the first `length` bytes. `afterReturn` says that a CR came just before them. */
  countLines(length: number, afterReturn: boolean): number {
    this.#view(this.#text - 1, 1)[0] = afterReturn ? CR : 0;
    return this.#kernel.exports.countLines(this.#text, this.#text + length);
  }

  /** All that was collected since the last call. Its bytes are lent until the next `scan`. */
  take(): Batch {
    const { exports } = this.#kernel;
    return {
      rows: exports.rowCount.value,
      keyless: exports.keylessCount.value,
      survivors: exports.survivorCount.value,
      bytes: this.#kernel.bytes(exports.collectedStart(), exports.takeCollected()),
    };
  }
}
