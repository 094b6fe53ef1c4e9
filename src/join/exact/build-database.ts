// One thread's connection to the stored build side, and the statement that is the exact join.
//
// The build side lies in temporary SQLite files, one for each thread that writes, and every connection attaches them all.
// A run is the rows of one range of the input. It is stored as one BLOB for each bucket.
import { closeSync, openSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import type Database from "better-sqlite3";
import { codeOf } from "../../base/errors.js";
import type { BucketTable, IndexedBucket, Slices, SplitBatch } from "../../kernel/scan/bucket-table.js";
import { free } from "../../runtime/free.js";
import type { Thread } from "../../runtime/task.js";
import { tempFileError } from "../../runtime/temp-file.js";

/** SQLite attaches ten files at most. Further threads share them. */
export const MAX_FILES = 8;
const PAGE_BYTES = 16 * 1024;
const CACHE_PAGES = 16;
/** A file is locked while it is written, so a transaction is kept short. */
const TRANSACTION_BYTES = 2 * 1024 * 1024;
const LOCK_PATIENCE = 600_000;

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

/** Does something with a bucket's rows, or with the next page of them. */
export type PageMatcher = (bucket: number, page: IndexedBucket) => Slices;

/**
 * The first one on a thread also loads SQLite, which takes a while.
 * @internal Left out of the published types, since users need not have better-sqlite3's.
 */
export function openConnection(): Database.Database {
  // Loaded only now, when the workers are already starting.
  const Sqlite: typeof Database = createRequire(import.meta.url)("better-sqlite3");
  return new Sqlite(":memory:", { timeout: LOCK_PATIENCE }).unsafeMode();
}

function explain(error: unknown, path: string): unknown {
  return /^(E[A-Z]+$|SQLITE_(FULL|IOERR|CANTOPEN))/.test(codeOf(error) ?? "")
    ? tempFileError(dirname(path), error)
    : error;
}

/**
 * `probe` lists the buckets that have keys waiting. For each of a bucket's runs in turn, `load_run` copies the BLOB into
 * the kernel. After the last, or once a page is full, `match_bucket` indexes the rows and compares the keys' bytes.
 */
function joinSql(files: number): string {
  const tables = Array.from({ length: files }, (_, file) => `b${file}`);
  const column = (name: string): string => `coalesce(${tables.map((table) => `${table}.${name}`)}, NULL)`;
  return `SELECT 1 FROM json_each(:buckets) AS probe
    CROSS JOIN runs ON runs.position >= :firstRun
    ${tables.map((table, file) => `LEFT JOIN f${file}.build AS ${table} ON runs.file = ${file} AND ${table}.id = runs.first_id + probe.value`).join("\n")}
    CROSS JOIN match_bucket(probe.value, load_run(${column("rows")}, ${column("row_count")}, runs.first_row), runs.file < 0)`;
}

export class BuildDatabase {
  readonly #db: Database.Database;
  readonly #paths: readonly string[];
  readonly #table: BucketTable;
  readonly #thread: Thread;
  #runsStored = 0;
  #runsListed = 0;
  #join: Database.Statement | undefined;
  /** What the running statement does after each run. */
  #afterRun: (bucket: number, bytesHeld: number, isBucketEnd: boolean) => Slices = function* () {};
  /** The whole build side, while the kernel still holds it from an earlier batch. */
  #wholeSide: IndexedBucket | undefined;

  /**
   * The main thread makes the files, and the others open them after it.
   * @internal
   */
  constructor(db: Database.Database, paths: readonly string[], table: BucketTable, thread: Thread) {
    this.#paths = paths;
    this.#table = table;
    this.#thread = thread;
    this.#db = db;
    try {
      for (const [file, path] of paths.entries()) {
        if (thread.index === 0) closeSync(openSync(path, "wx", 0o600));
        db.prepare(`ATTACH ? AS f${file}`).run(path);
        db.exec(`PRAGMA f${file}.page_size = ${PAGE_BYTES}; PRAGMA f${file}.journal_mode = OFF;
          PRAGMA f${file}.synchronous = OFF; PRAGMA f${file}.cache_size = ${CACHE_PAGES}`);
        if (thread.index === 0) db.exec(`CREATE TABLE f${file}.build (id INTEGER PRIMARY KEY, row_count, rows)`);
      }
    } catch (error) {
      throw explain(error, paths[0]);
    }
  }

  async storeRun({ bytes, starts, ends, counts }: SplitBatch, threads: number): Promise<StoredRun> {
    const db = this.#db;
    const file = this.#thread.index % this.#paths.length;
    const firstId = (this.#runsStored++ * threads + this.#thread.index) * counts.length;
    const insert = db.prepare(`INSERT INTO f${file}.build VALUES (?, ?, ?)`);
    let [rows, size] = [0, 0];
    for (let bucket = 0; bucket < counts.length; await this.#thread.pause()) {
      try {
        db.exec("BEGIN");
        for (const full = size + TRANSACTION_BYTES; bucket < counts.length && size < full; bucket++) {
          if (counts[bucket] > 0)
            insert.run(firstId + bucket, counts[bucket], bytes.subarray(starts[bucket], ends[bucket]));
          rows += counts[bucket];
          size += ends[bucket] - starts[bucket];
        }
        db.exec("COMMIT");
      } catch (error) {
        // The lock must not outlive the failure. With no journal the file is then unusable, but the join ends anyway.
        db.close();
        throw explain(error, this.#paths[0]);
      }
    }
    return { file, firstId, rows, size };
  }

  /** Ends the storing. A last run with no file marks the end of each bucket. */
  listRuns(runs: readonly ListedRun[]): void {
    const db = this.#db;
    db.exec("CREATE TABLE runs (position INTEGER PRIMARY KEY, file INTEGER, first_id INTEGER, first_row INTEGER)");
    const listed = [...runs.map(({ file, firstId, firstRow }) => [file, firstId, firstRow]), [-1, 0, 0]];
    db.prepare("INSERT INTO runs SELECT key, value ->> 0, value ->> 1, value ->> 2 FROM json_each(?)").run(
      JSON.stringify(listed),
    );
    this.#runsListed = runs.length;
    db.function("load_run", (rows: Buffer | null, count: number, firstRow: number): number => {
      if (!rows) return 0;
      const bytesHeld = this.#table.addRun(rows, count, firstRow);
      free(rows);
      return bytesHeld;
    });
    const afterRun = (bucket: number, bytesHeld: number, isEnd: number): Slices =>
      this.#afterRun(bucket, bytesHeld, isEnd === 1);
    // A table-valued function gives a row after each slice of its work, and so lets the thread pause inside the statement.
    db.table("match_bucket", {
      columns: ["slice"],
      parameters: ["bucket", "bytes_held", "is_end"],
      *rows(...values): Generator<[null]> {
        for (const _slice of afterRun(...(values as [number, number, number]))) yield [null];
        yield [null];
      },
    });
    this.#join = db.prepare(joinSql(this.#paths.length)).pluck();
  }

  async #run(buckets: readonly number[], firstRun: number): Promise<void> {
    try {
      for (const _slice of (this.#join as Database.Statement).iterate({ buckets: JSON.stringify(buckets), firstRun })) {
        const pausing = this.#thread.pause();
        if (pausing) await pausing;
      }
    } catch (error) {
      throw explain(error, this.#paths[0]);
    }
  }

  /** Joins each of some buckets, in pages where one is too large. `bucketBytes` is about their size. */
  joinBuckets(buckets: readonly number[], bucketBytes: number, match: PageMatcher): Promise<void> {
    const [table, { pageBytes }] = [this.#table, this.#thread.budget];
    const room = Math.min(2 * bucketBytes, 1.5 * pageBytes);
    table.clear(room);
    this.#afterRun = function* (bucket, bytesHeld, isBucketEnd): Slices {
      if (!isBucketEnd && bytesHeld < pageBytes) return;
      yield* match(bucket, yield* table.index());
      table.clear(room);
    };
    return this.#run(buckets, 0);
  }

  /** Joins all the buckets as one, for a build side of `size` bytes that fits a page. Its BLOBs are read only once. */
  joinWhole(buckets: number, size: number, match: PageMatcher): Promise<void> {
    const [table, held, last] = [this.#table, this.#wholeSide, buckets - 1];
    const keep = (page: IndexedBucket): IndexedBucket => {
      this.#wholeSide = page;
      return page;
    };
    if (!held) table.clear(size);
    this.#afterRun = function* (bucket, _bytesHeld, isBucketEnd): Slices {
      if (isBucketEnd && bucket === last) yield* match(bucket, held ?? keep(yield* table.index()));
    };
    return held ? this.#run([last], this.#runsListed) : this.#run([...Array(buckets).keys()], 0);
  }
}
