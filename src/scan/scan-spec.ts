import type { Dialect, OutputFormat } from "../relation/dialect.js";
import type { ScanKeys } from "./key-filter.js";

/** What to take from a relation. */
export interface Selection {
  /** Only the survivors' hashes, the survivors, or every row with its verdict. */
  readonly collect: "hashes" | "survivors" | "all";
  readonly keys: ScanKeys;
  /** Probing may stop while nearly every row passes. */
  readonly mayPause?: boolean;
  /** The columns of each piece to keep, as output text in `format`. */
  readonly pieces?: readonly (readonly number[])[];
  readonly format?: OutputFormat;
}

/** A selection as it applies to one text: columns have become fields. It is all that a thread needs. */
export interface ScanSpec extends Selection {
  /** Equal for specs that set the scanner up alike. */
  readonly id: string;
  readonly name: string;
  readonly dialect: Dialect;
  readonly fields: number;
  readonly columns: number;
  readonly pad: boolean;
  readonly key: readonly number[];
}

export interface RowCounts {
  rows: number;
  /** Rows whose key has an empty part. */
  keyless: number;
  survivors: number;
}

export function emptyCounts(): RowCounts {
  return { rows: 0, keyless: 0, survivors: 0 };
}

export function addCounts(total: RowCounts, more: Readonly<RowCounts>): void {
  total.rows += more.rows;
  total.keyless += more.keyless;
  total.survivors += more.survivors;
}

/** What one pass over a relation counted. */
export interface RelationCounts {
  readonly rows: RowCounts;
  readonly textBytes: number;
}
