import { binary } from "./generated/filter.js";
import { compile, Kernel, type KernelExports } from "./kernel.js";

/** See assembly/filter-kernel.ts. Every argument but a count, length, size or seed is an address. */
interface FilterExports extends KernelExports {
  hashOne(key: number, length: number, seed: number, hash: number): void;
  hashAll(bytes: number, offsets: number, count: number, seed: number, hashes: number): void;
  holdFilter(filter: number, blocks: number, key: number, seed: number): void;
  addKey(length: number): void;
  hasKey(length: number): number;
  queueKey(length: number, hash: number): void;
  insertAll(filter: number, blocks: number, hashes: number, count: number): void;
  insertRows(filter: number, blocks: number, rows: number, size: number): void;
  probeAll(filter: number, blocks: number, hashes: number, count: number, answers: number): void;
  passRate(filter: number, blocks: number): number;
}

export type FilterKernel = Kernel<FilterExports>;

let compiled: WebAssembly.Module | undefined;

export function createFilterKernel(): FilterKernel {
  compiled ??= compile(binary);
  return new Kernel(compiled);
}
