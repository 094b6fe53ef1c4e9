// Drives a thread's instance of the scan kernel over a buffer of text.

import { CR, LF } from "../base/line-ends.js";
import type { Fault } from "../csv/faults.js";
import { WHITESPACE } from "../csv/read-options.js";
import { BLOCK_BYTES } from "../filters/sizing.js";
import { Batch, type Borrowed } from "../kernel/scan/batch.js";
import { COLLECT, createScanKernel, KEY_FLAGS, type ScanKernel } from "../kernel/scan/exports.js";
import { LineRenderer } from "../kernel/scan/line-renderer.js";
import { Scratch } from "../kernel/wasm/instance.js";
import { canonicalPart, type KeyRules } from "../keys/key-options.js";
import { copyShared } from "../runtime/copy-shared.js";
import type { Thread } from "../runtime/task.js";
import { type BlockKeyFilter, isKeyFilter, type KeyFilter, toLibraryFilter } from "./key-filter.js";
import type { RowCounts, ScanSpec } from "./scan-spec.js";

/** The kernel looks one byte back, so the text starts a little way into its buffer. */
const MARGIN = 16;
const CACHE_LINE = 64;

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

/** Each as a 32-bit length and its UTF-8. */
function encodeTexts(texts: readonly string[]): Uint8Array {
  return Buffer.concat(
    texts.flatMap((text) => [new Uint8Array(Uint32Array.of(Buffer.byteLength(text)).buffer), Buffer.from(text)]),
  );
}

/** Use it through `thread.local`, so that a thread has only one. */
export function createScanner(thread: Thread): Scanner {
  return new Scanner(thread.budget.hashMask);
}

export class Scanner {
  /** Why `scan` stopped short, when it was not for want of more text. */
  fault: Fault | undefined;
  /** False when all that the last `scan` took is ASCII. */
  maybeNonAscii = false;
  readonly kernel: ScanKernel = createScanKernel();
  /** What was collected since `begin`. */
  readonly batch: Batch = new Batch(this.kernel);
  readonly renderer: LineRenderer = new LineRenderer(this.kernel);
  readonly #hashMask: bigint;
  readonly #input = new Scratch(this.kernel);
  readonly #keyColumns = new Scratch(this.kernel);
  readonly #nullMarkers = new Scratch(this.kernel);
  readonly #pieceRuns = new Scratch(this.kernel);
  readonly #filterMemory = new Scratch(this.kernel);
  #spec: ScanSpec | undefined;
  /** The filter that the kernel holds, or is filling. */
  #filter = { id: 0, address: 0, blocks: 0, isWhole: false };
  #text = 0;

  constructor(hashMask: bigint) {
    this.#hashMask = hashMask;
  }

  /** Sets the kernel up for a text, unless it is already. */
  async configure(spec: ScanSpec): Promise<void> {
    if (spec.id === this.#spec?.id) return;
    const { exports, host } = this.kernel;
    const { dialect, keys, key, pieces = [], format } = spec;
    const rules = isKeyFilter(keys) ? keys.rules : keys;
    if (isKeyFilter(keys)) await this.#loadFilter(keys);
    const byteOf = (char = ""): number => (char === "" || char === WHITESPACE ? -1 : char.charCodeAt(0));
    const flags = Object.entries(KEY_FLAGS).reduce(
      (sum, [name, bit]) => sum + (rules[name as keyof typeof KEY_FLAGS] ? bit : 0),
      0,
    );
    exports.setDialect(byteOf(dialect.delimiter), byteOf(dialect.quote), byteOf(dialect.escape));
    exports.setWidth(spec.fields, spec.columns, spec.pad);
    exports.setKey(
      this.#keyColumns.fillIntegers(key),
      key.length,
      flags,
      this.#nullMarkers.fill(encodeTexts(rules.nulls)),
      rules.nulls.length,
    );
    exports.setPieces(
      this.#pieceRuns.fillIntegers(pieces.flatMap(runsOf)),
      pieces.length,
      byteOf(format?.delimiter),
      format?.escapeFormulas === true,
    );
    exports.setCollecting(COLLECT[spec.collect], this.#hashMask);
    exports.clearFilter();
    if (isKeyFilter(keys)) exports.setFilter(this.#filter.address, this.#filter.blocks, spec.mayPause === true);
    host.canonicalPart = (start, length) => this.#canonicalPart(start, length, rules);
    this.#spec = spec;
  }

  #reserveFilter(id: number, bytes: number, isWhole: boolean): Borrowed {
    // Aligned, so that no block lies across two cache lines.
    const address = Math.ceil(this.#filterMemory.reserve(bytes + CACHE_LINE) / CACHE_LINE) * CACHE_LINE;
    this.#filter = { id, address, blocks: bytes / BLOCK_BYTES, isWhole };
    this.#spec = undefined;
    return this.kernel.bytes(address, bytes);
  }

  async #loadFilter(filter: KeyFilter): Promise<void> {
    if (this.#filter.id === filter.id && this.#filter.isWhole) return;
    if ("saved" in filter) {
      const library = await toLibraryFilter(filter);
      this.kernel.host.testKeys = (...table) => this.#testKeys((key) => library.mayContainCanonical(key), ...table);
    }
    const blocks = "blocks" in filter ? filter.blocks : new Uint8Array(0);
    copyShared(blocks, this.#reserveFilter(filter.id, blocks.length, true));
  }

  /** Adds the batch's survivors to this thread's own share of a filter that is being filled. Returns that share. */
  addBatchToFilter({ id, blocks }: BlockKeyFilter): Borrowed {
    if (this.#filter.id !== id) this.#reserveFilter(id, blocks.length, false).fill(0);
    const hashes = this.batch.takeSurvivorHashes();
    this.kernel.exports.insertAll(this.#filter.address, this.#filter.blocks, hashes.byteOffset, hashes.length / 8);
    return this.kernel.bytes(this.#filter.address, blocks.length);
  }

  /** The chance that an absent key passes, from the bits that are set, so that repeated keys do not inflate it. */
  async measureFilter(filter: BlockKeyFilter): Promise<number> {
    await this.#loadFilter(filter);
    return this.kernel.exports.passRate(this.#filter.address, this.#filter.blocks);
  }

  /** Starts a new batch, for about so much text. */
  begin(textBytes: number): void {
    this.batch.clear(textBytes);
    this.kernel.exports.resetCounts();
  }

  /** The rows that were scanned since `begin`. */
  get counts(): RowCounts {
    const { rowCount, keylessCount, survivorCount } = this.kernel.exports;
    return { rows: rowCount.value, keyless: keylessCount.value, survivors: survivorCount.value };
  }

  #view(address: number, length: number): Buffer {
    return Buffer.from(this.kernel.exports.memory.buffer, address >>> 0, length);
  }

  #canonicalPart(start: number, length: number, rules: KeyRules): number {
    const part = canonicalPart(this.#view(start, length).toString(), rules);
    const size = Buffer.byteLength(part);
    return this.#view(this.kernel.exports.reserveKeyPart(size), size).write(part);
  }

  /** The first `size` bytes of the text buffer, of which `keep` stay as they were. It lasts until the next call. */
  text(size: number, keep = 0): Buffer {
    // One byte more, for the line end that a last line may lack.
    this.#text = this.#input.reserve(MARGIN + size + 1, MARGIN + keep) + MARGIN;
    return this.#view(this.#text, size);
  }

  /** Takes the whole records of the first `length` bytes that start before `limit`. Returns where the next starts. */
  scan(length: number, limit: number, atEnd: boolean): number {
    const { exports } = this.kernel;
    const start = this.#text;
    if (atEnd) this.#view(start + length, 1)[0] = LF;
    const end = start + length + (atEnd ? 1 : 0);
    const next = exports.scan(start, end, start + limit) >>> 0;
    this.fault = next < Math.min(end, start + limit) ? this.#faultOf(exports.fault.value, atEnd) : undefined;
    this.maybeNonAscii = exports.maybeNonAscii.value !== 0;
    return Math.min(length, next - start);
  }

  #faultOf(code: number, atEnd: boolean): Fault | undefined {
    if (code > 0) return { kind: "ragged", found: code, expected: (this.#spec as ScanSpec).fields };
    if (code < 0) return { kind: "stray-quote" };
    return atEnd ? { kind: "unclosed-quote" } : undefined;
  }

  #testKeys(test: KeyTest, startsAt: number, lengthsAt: number, rows: number, verdictsAt: number): void {
    const kernel = this.kernel;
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
    return this.kernel.exports.checksum(this.#text, length);
  }

  /** The line ends among the first `length` bytes. `afterReturn` says that a CR came just before them. */
  countLines(length: number, afterReturn: boolean): number {
    this.#view(this.#text - 1, 1)[0] = afterReturn ? CR : 0;
    return this.kernel.exports.countLines(this.#text, this.#text + length);
  }
}
