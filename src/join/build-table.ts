// The build side's rows in a temporary SQLite database, which is where the exact join happens.
//
// SQLite has no hash join, so the table makes one. A row's `slot` is 31 bits of its key's hash above its 32-bit row
// number: one key's rows lie together and in order, and a lookup reads a range of slots and compares the key's bytes.
// When no two rows share a hash, as with unique keys, the slot is the hash alone, which makes a lookup a third cheaper.
import { closeSync, openSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";
import type Database from "better-sqlite3";
import { tempFileError, uniqueName, unlinkQuietly } from "../csv/temp-file.js";
import type { Workspace } from "../csv/workspace.js";
import { codeOf } from "../errors.js";

export const MOST_BUILD_ROWS = 2 ** 32 - 1;

const INSERT = "INSERT OR FAIL INTO build SELECT CAST(value AS INTEGER), key, value FROM jsonb_each(?)";
const SAME_HASH = "build.slot = probe.value";
const IN_RANGE = `build.slot BETWEEN (probe.value << 32) + :first AND (probe.value << 32) + ${MOST_BUILD_ROWS}`;
// One blob comes back for a whole batch, because each value that crosses into JavaScript costs as much as a lookup.
const CONCATENATED = "SELECT CAST(group_concat(row, '') AS BLOB)";
const PROBES = "jsonb_each(:keys) AS probe";

const NO_ROWS = new Uint8Array(0);

export class BuildTable {
  slotsAreHashes = false;
  readonly #folder: string;
  readonly #database: Database.Database;
  readonly #statements = new Map<string, Database.Statement>();

  constructor(workspace: Workspace, cacheBytes: number) {
    this.#folder = workspace.tempDir;
    const path = join(this.#folder, uniqueName());
    try {
      closeSync(openSync(path, "wx", 0o600));
      workspace.onClose(() => unlinkQuietly(path));
      // Loaded only now, when the workers are already starting.
      const Sqlite: typeof Database = createRequire(import.meta.url)("better-sqlite3");
      this.#database = new Sqlite(path);
      workspace.onClose(() => this.#database.close());
      // The transaction is never committed, so pages reach the disk only when the cache overflows.
      this.#database.unsafeMode().exec(`
        PRAGMA page_size = 4096; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA locking_mode = EXCLUSIVE;
        PRAGMA cache_size = -${Math.ceil(cacheBytes / 1024)};
        BEGIN; CREATE TABLE build (slot INTEGER PRIMARY KEY, key, row)`);
    } catch (error) {
      throw codeOf(error)?.match(/^(E[A-Z]+|SQLITE_\w+)$/) ? tempFileError(this.#folder, error) : error;
    }
    unlinkQuietly(path);
  }

  #run<T>(sql: string, action: (statement: Database.Statement) => T): T {
    const statement = this.#statements.get(sql) ?? this.#database.prepare(sql);
    this.#statements.set(sql, statement);
    try {
      return action(statement);
    } catch (error) {
      throw /^SQLITE_(FULL|IOERR)/.test(codeOf(error) ?? "") ? tempFileError(this.#folder, error) : error;
    }
  }

  #query(sql: string, parameters: object): Uint8Array {
    return this.#run(sql, (statement) => statement.pluck().get(parameters) as Buffer | null) ?? NO_ROWS;
  }

  /** `rows` is a request from the kernel, as are the `keys` below. */
  insert(rows: Uint8Array): void {
    this.#run(INSERT, (statement) => statement.run(rows));
  }

  get #sameKey(): string {
    return `${this.slotsAreHashes ? SAME_HASH : IN_RANGE} AND build.key = probe.key`;
  }

  /** The stored rows of each key in turn, and `most` in all. Of a key with several, those from row number `first` on. */
  matches(keys: Uint8Array, most: number, first = 0): Uint8Array {
    const pairs = `FROM ${PROBES} CROSS JOIN build ON ${this.#sameKey}`;
    // A bound limit would make SQLite plan the statement again on every call.
    const sql =
      most === Infinity ? `${CONCATENATED} ${pairs}` : `${CONCATENATED} FROM (SELECT build.row ${pairs} LIMIT ${most})`;
    return this.#query(sql, { keys, first: BigInt(first) });
  }

  /** The first stored row of each key that has one. */
  firstMatches(keys: Uint8Array): Uint8Array {
    const firstRows = `SELECT (SELECT row FROM build WHERE ${this.#sameKey}) AS row FROM ${PROBES}`;
    return this.#query(`${CONCATENATED} FROM (${firstRows})`, { keys, first: 0n });
  }
}
