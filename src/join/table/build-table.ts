// The build side's rows in a temporary SQLite database, which is where the exact join happens.
//
// SQLite has no hash join, so the table makes one. A row's `slot` is 31 bits of its key's hash above its 32-bit row
// number: one key's rows lie together and in order, and a lookup reads a range of slots and compares the key's bytes.
// When no two rows share a hash, as with unique keys, the slot is the hash alone, which makes a lookup a third cheaper.
import { closeSync, openSync } from "node:fs";
import { createRequire } from "node:module";
import { dirname } from "node:path";
import type Database from "better-sqlite3";
import { tempFileError, unlinkQuietly } from "../../csv/temp-file.js";
import { codeOf } from "../../errors.js";

export const MOST_BUILD_ROWS = 2 ** 32 - 1;

const INSERT = "INSERT OR FAIL INTO build SELECT CAST(value AS INTEGER), key, value FROM jsonb_each(?)";
const SAME_HASH = "build.slot = probe.value";
const IN_RANGE = `build.slot BETWEEN (probe.value << 32) + :first AND (probe.value << 32) + ${MOST_BUILD_ROWS}`;
// One blob comes back for a whole batch, because each value that crosses into JavaScript costs as much as a lookup.
const CONCATENATED = "SELECT CAST(group_concat(row, '') AS BLOB)";
const PROBES = "jsonb_each(:keys) AS probe";

const NO_ROWS = new Uint8Array(0);

export interface TableSetup {
  /** A new name in the temporary folder. The file has it only while it is being opened. */
  readonly path: string;
  readonly cacheBytes: number;
}

export interface Lookup {
  readonly slotsAreHashes: boolean;
  /** Only the first row of each key is wanted. */
  readonly existence: boolean;
  /** The most rows in all. */
  readonly most: number;
  /** Of a key with several rows, only those from this row number on. */
  readonly first: number;
}

function lookupSql({ slotsAreHashes, existence, most }: Lookup): string {
  const sameKey = `${slotsAreHashes ? SAME_HASH : IN_RANGE} AND build.key = probe.key`;
  if (existence) return `${CONCATENATED} FROM (SELECT (SELECT row FROM build WHERE ${sameKey}) AS row FROM ${PROBES})`;
  const pairs = `FROM ${PROBES} CROSS JOIN build ON ${sameKey}`;
  // A bound limit would make SQLite plan the statement again on every call.
  return most === Infinity
    ? `${CONCATENATED} ${pairs}`
    : `${CONCATENATED} FROM (SELECT build.row ${pairs} LIMIT ${most})`;
}

export class BuildTable {
  readonly #setup: TableSetup;
  readonly #statements = new Map<string, Database.Statement>();
  #database: Database.Database | undefined;

  constructor(setup: TableSetup) {
    this.#setup = setup;
  }

  /** The first use would open it too. */
  open(): void {
    this.#connect();
  }

  #connect(): Database.Database {
    if (this.#database) return this.#database;
    try {
      // Loaded only now, when the workers are already starting.
      const Sqlite: typeof Database = createRequire(import.meta.url)("better-sqlite3");
      closeSync(openSync(this.#setup.path, "wx", 0o600));
      this.#database = new Sqlite(this.#setup.path);
      // The transaction is never committed, so pages reach the disk only when the cache overflows.
      return this.#database.unsafeMode().exec(`
        PRAGMA page_size = 4096; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA locking_mode = EXCLUSIVE;
        PRAGMA cache_size = -${Math.ceil(this.#setup.cacheBytes / 1024)};
        BEGIN; CREATE TABLE build (slot INTEGER PRIMARY KEY, key, row)`);
    } catch (error) {
      throw codeOf(error)?.match(/^(E[A-Z]+|SQLITE_\w+)$/) ? tempFileError(dirname(this.#setup.path), error) : error;
    } finally {
      unlinkQuietly(this.#setup.path);
    }
  }

  #run<T>(sql: string, action: (statement: Database.Statement) => T): T {
    const statement = this.#statements.get(sql) ?? this.#connect().prepare(sql);
    this.#statements.set(sql, statement);
    try {
      return action(statement);
    } catch (error) {
      throw /^SQLITE_(FULL|IOERR)/.test(codeOf(error) ?? "") ? tempFileError(dirname(this.#setup.path), error) : error;
    }
  }

  /** `rows` is a request from the kernel, as are the `keys` below. */
  insert(rows: Uint8Array): void {
    this.#run(INSERT, (statement) => statement.run(rows));
  }

  /** The stored rows of each key in turn. */
  lookUp(keys: Uint8Array, lookup: Lookup): Uint8Array {
    const parameters = { keys, first: BigInt(lookup.first) };
    return this.#run(lookupSql(lookup), (statement) => statement.pluck().get(parameters) as Buffer | null) ?? NO_ROWS;
  }

  close(): void {
    this.#database?.close();
  }
}
