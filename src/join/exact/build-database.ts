// How the build side is stored. build-writer.ts writes it, and build-reader.ts joins against it.
//
// The build side lies in temporary SQLite files, one for each thread that writes, and every connection attaches them all.
// A run is the rows of one range of the input. It is stored as one BLOB for each bucket.
import { createRequire } from "node:module";
import type Database from "better-sqlite3";
import { errorCode } from "../../base/errors.js";
import { tempFileError } from "../../runtime/temp-file.js";

/** SQLite attaches ten files at most. Further threads share them. */
export const MAX_FILES = 8;
const LOCK_TIMEOUT_MS = 600_000;

/** A run as it was stored. The main thread lists those whose range proved right, in the build side's order. */
export interface StoredRun {
  readonly file: number;
  /** Bucket b's BLOB has the id `firstId + b`. */
  readonly firstId: number;
  readonly rows: number;
  readonly size: number;
}

export interface ListedRun extends Pick<StoredRun, "file" | "firstId"> {
  /** The number of its range's first row. */
  readonly firstRow: number;
}

/**
 * The first one on a thread also loads SQLite, which takes a while.
 * @internal Left out of the published types, since users need not have better-sqlite3's.
 */
export function openConnection(): Database.Database {
  // Loaded only now, when the workers are already starting.
  const Sqlite: typeof Database = createRequire(import.meta.url)("better-sqlite3");
  return new Sqlite(":memory:", { timeout: LOCK_TIMEOUT_MS }).unsafeMode();
}

export function explainDiskError(error: unknown, folder: string): unknown {
  return /^(E[A-Z]+$|SQLITE_(FULL|IOERR|CANTOPEN))/.test(errorCode(error) ?? "") ? tempFileError(folder, error) : error;
}
