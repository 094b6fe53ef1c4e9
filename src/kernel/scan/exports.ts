import { binary } from "../generated/scan.js";
import { Kernel, type KernelExports } from "../wasm/instance.js";
import type { BatchExports } from "./batch.js";
import type { BucketExports } from "./bucket-table.js";
import type { RenderExports } from "./line-renderer.js";

/** See assembly/scan-kernel.ts. The exact join is in the same instance, so that rows reach it with no copy. */
interface ScanExports extends KernelExports, BatchExports, BucketExports, RenderExports {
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
  clearFilter(): void;
  resetCounts(): void;
  insertAll(filter: number, blocks: number, hashes: number, count: number): void;
  passRate(filter: number, blocks: number): number;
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
  setAside(start: number, length: number): number;
};

export type ScanKernel = Kernel<ScanExports> & { readonly host: ScanHost };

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

function unexpected(): never {
  throw new Error("the kernel called a host function that no one has set");
}

/** Whoever starts work that calls the host sets that member of `host` first. */
export function createScanKernel(): ScanKernel {
  const host: ScanHost = { canonicalPart: unexpected, testKeys: unexpected, setAside: unexpected };
  const imports: ScanHost = {
    canonicalPart: (start, length) => host.canonicalPart(start, length),
    testKeys: (starts, lengths, count, verdicts) => host.testKeys(starts, lengths, count, verdicts),
    setAside: (start, length) => host.setAside(start, length),
  };
  return Object.assign(new Kernel<ScanExports>(scanModule(), { host: imports }), { host });
}
