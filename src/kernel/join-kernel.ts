import { binary } from "./generated/join.js";
import { Kernel, type KernelExports } from "./kernel.js";

/** See assembly/join-kernel.ts. */
interface JoinExports extends KernelExports {
  reserveBatch(size: number): number;
  extendBatch(size: number, firstNumber: number): number;
  offsetAfter(from: number, count: number): number;
  clearBatch(): void;
  sortBatch(): number;
  tryHashesAsSlots(): number;
  bucketStart(bucket: number): number;
  copyBucket(bucket: number): number;
  insertRequest(from: number, to: number, limit: number): number;
  noteKeys(from: number, to: number, mustSort: boolean): number;
  lookupRequest(from: number, to: number): number;
  requestStart(): number;
  reserveAnswer(size: number): number;
  takeAnswer(size: number): number;
  answersSize(): number;
  forgetAnswers(): void;
  setMatching(pair: number, matched: number, unmatched: number, oneBuild: boolean, oneProbe: boolean): void;
  setOutDelimiter(byte: number): void;
  keepMarks(buildRows: number): void;
  beginMatching(from: number, to: number, again: boolean): void;
  matchRows(limit: number): number;
  currentRow(): number;
  writeBuildRows(template: number, marked: boolean): void;
  outputStart(): number;
  takeOutput(): number;
  readonly firstNotRequested: WebAssembly.Global;
  readonly sizeHistogram: WebAssembly.Global;
  readonly lastMatchNumber: WebAssembly.Global;
  readonly linesWritten: WebAssembly.Global;
  readonly matchedRows: WebAssembly.Global;
  readonly markedRows: WebAssembly.Global;
  readonly falsePositives: WebAssembly.Global;
}

/** What `matchRows` returns. */
export const MATCH = { done: 0, outputFull: 1, buildKeyRepeats: 2, probeKeyRepeats: 3 } as const;
/** Where a template's item comes from, as assembly/output.ts reads it. */
export const ITEM_SOURCE = { literal: 0, probe: 1, build: 2 } as const;

let compiled: WebAssembly.Module | undefined;

/** The views that it gives last until the next call into the kernel. */
export class JoinKernel extends Kernel<JoinExports> {
  constructor() {
    compiled ??= new WebAssembly.Module(Buffer.from(binary, "base64"));
    super(compiled);
  }

  /** Adds packed rows to the batch, numbering them from `firstNumber`, and returns the batch's size. */
  extendBatch(rows: Uint8Array, firstNumber: number): number {
    this.bytes(this.exports.reserveBatch(rows.length), rows.length).set(rows);
    return this.exports.extendBatch(rows.length, firstNumber);
  }

  request(size: number): Uint8Array {
    return this.bytes(this.exports.requestStart(), size);
  }

  takeOutput(): Uint8Array {
    return this.bytes(this.exports.outputStart(), this.exports.takeOutput());
  }
}
