import { binary } from "./generated/scan.js";
import { Kernel, type KernelExports } from "./kernel.js";

/** See assembly/scan-kernel.ts. */
interface ScanExports extends KernelExports {
  setDialect(delimiter: number, quote: number, escaper: number): void;
  setWidth(fields: number, columns: number, pad: boolean): void;
  setKey(columns: number, count: number, flags: number, markers: number, markerCount: number): void;
  setPieces(table: number, count: number, outDelimiter: number, escapeFormulas: boolean): void;
  reserveKeyPart(length: number): number;
  scan(start: number, end: number, limit: number): number;
  skipLineEnds(from: number, end: number): number;
  countLines(start: number, end: number): number;
  hashKeys(mask: bigint): void;
  probe(filter: number, blocks: number): void;
  passAll(): void;
  settleVerdicts(): number;
  collectHashes(): void;
  collectRows(firstNumber: number, all: boolean): void;
  collectedStart(): number;
  takeCollected(): number;
  readonly rows: WebAssembly.Global;
  readonly keyless: WebAssembly.Global;
  readonly fault: WebAssembly.Global;
  readonly sawNonAscii: WebAssembly.Global;
  readonly keyStarts: WebAssembly.Global;
  readonly keyLengths: WebAssembly.Global;
  readonly verdicts: WebAssembly.Global;
}

export type ScanKernel = Kernel<ScanExports>;

/** The bits of `setKey`'s flags, as assembly/keys.ts reads them. */
export const KEY_FLAGS = { trim: 1, ignoreCase: 2, numeric: 4, normalize: 8, matchEmpty: 16 } as const;

let compiled: WebAssembly.Module | undefined;

export function scanModule(): WebAssembly.Module {
  compiled ??= new WebAssembly.Module(Buffer.from(binary, "base64"));
  return compiled;
}

/** Lets a worker run the machine code that the main thread already has. */
export function adoptScanModule(module: WebAssembly.Module): void {
  compiled = module;
}

export function createScanKernel(canonicalPart: (start: number, length: number) => number): ScanKernel {
  return new Kernel(scanModule(), { host: { canonicalPart } });
}
