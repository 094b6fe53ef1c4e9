import type { Dialect } from "../../csv/read-options.js";
import type { OutputFormat } from "../../csv/write.js";
import type { ScanKeys } from "../key-filter.js";

/** What to take from a relation. */
export interface ScanTask {
  /** The survivors' 64-bit hashes, the survivors as packed rows, or every row packed with its verdict. */
  readonly collect: "hashes" | "survivors" | "all";
  readonly keys: ScanKeys;
  /** Probing may stop while nearly every row passes. */
  readonly mayPause?: boolean;
  /** The columns of each piece to pack. */
  readonly pieces?: readonly (readonly number[])[];
  readonly format?: OutputFormat;
}

/** A task as it applies to one text: columns have become fields. It is all that a worker needs. */
export interface ScanSpec extends ScanTask {
  readonly name: string;
  readonly dialect: Dialect;
  readonly fields: number;
  readonly columns: number;
  readonly pad: boolean;
  readonly key: readonly number[];
  readonly chunkBytes: number;
  readonly hashMask: bigint;
}

export interface RowCounts {
  rows: number;
  /** Rows whose key has an empty part. */
  keyless: number;
  survivors: number;
}

/** What was collected from a stretch of rows. Packed rows are numbered from 0 in each batch. */
export interface Batch extends Readonly<RowCounts> {
  readonly bytes: Uint8Array;
}

export function noRows(): RowCounts {
  return { rows: 0, keyless: 0, survivors: 0 };
}

export function addCounts(total: RowCounts, more: Readonly<RowCounts>): void {
  total.rows += more.rows;
  total.keyless += more.keyless;
  total.survivors += more.survivors;
}
