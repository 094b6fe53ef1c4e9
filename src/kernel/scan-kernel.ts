import { binary } from "./generated/scan.js";
import { Kernel, type KernelExports } from "./kernel.js";

/** See assembly/scan-kernel.ts. */
interface ScanExports extends KernelExports {
  setDialect(delimiter: number, quote: number, escaper: number): void;
  setWidth(fields: number, columns: number, pad: boolean): void;
  setKey(columns: number, count: number, flags: number, markers: number, markerCount: number): void;
  setPieces(table: number, count: number, outDelimiter: number, escapeFormulas: boolean): void;
  reserveKeyPart(length: number): number;
  setCollecting(what: number, hashMask: bigint): void;
  setFilter(address: number, blocks: number, mayPause: boolean): void;
  scan(start: number, end: number, limit: number): number;
  checksum(start: number, length: number): number;
  countLines(start: number, end: number): number;
  collectedStart(): number;
  takeCollected(): number;
  readonly rowCount: WebAssembly.Global;
  readonly keylessCount: WebAssembly.Global;
  readonly survivorCount: WebAssembly.Global;
  readonly fault: WebAssembly.Global;
  readonly maybeNonAscii: WebAssembly.Global;
}

/** See assembly/host.ts. */
type ScanHost = {
  canonicalPart(start: number, length: number): number;
  testKeys(starts: number, lengths: number, count: number, verdicts: number): void;
};

export type ScanKernel = Kernel<ScanExports>;

/** The bits of `setKey`'s flags, as assembly/keys.ts reads them. */
export const KEY_FLAGS = { trim: 1, ignoreCase: 2, numeric: 4, normalize: 8, matchEmpty: 16 } as const;
/** What `setCollecting` takes. */
export const COLLECT = { hashes: 0, survivors: 1, all: 2 } as const;

let compiled: WebAssembly.Module | undefined;

export function scanModule(): WebAssembly.Module {
  compiled ??= new WebAssembly.Module(Buffer.from(binary, "base64"));
  return compiled;
}

/** Lets a worker run the machine code that the main thread already has. */
export function adoptScanModule(module: WebAssembly.Module): void {
  compiled = module;
}

export function createScanKernel(host: ScanHost): ScanKernel {
  return new Kernel(scanModule(), { host });
}
