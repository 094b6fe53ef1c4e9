// Keeps one connection's in-memory copy of a guard's filter up to date with its table, or reports that it cannot.
import type { Database, Statement } from "better-sqlite3";
import { quoted } from "../databases/shared/sql.js";
import type { Filter } from "../filters/filter.js";
import { loadFilter } from "../filters/load-filter.js";
import { SplitBlockFilter } from "../filters/split-block-filter.js";
import { ChangeLog } from "./change-log.js";
import { type Affinity, normalizeStoredKey } from "./guard-key.js";
import {
  type Anchor,
  findEntry,
  readStoredAnchor,
  readStoredFilter,
  requireEntry,
  writeStoredFilter,
} from "./guard-registry.js";
import { createObjects, describeTable, LOG_LENGTH, markRestart, schemaObjects } from "./guard-schema.js";

/** A new filter's capacity, as a multiple of the table's row count. */
const HEADROOM = 1.5;
const MIN_CAPACITY = 1024;
/** The minimum time between attempts to load a filter, since one attempt costs as much as many lookups. */
const LOAD_RETRY_MS = 5;

/**
 * SQLite's change counters. `data` changes on each commit by another connection. `schema` changes too when that
 * connection restores a backup.
 */
interface Versions {
  readonly data: number;
  readonly schema: number;
}

interface ScanPoint extends Versions {
  readonly nonce: number;
}

export interface FilterState {
  readonly log: ChangeLog;
  readonly affinities: readonly Affinity[];
  readonly filter: Filter;
  readonly capacity: number;
  /** The filter holds every key up to this log position. It may be uncommitted, so a rollback can still undo it. */
  anchor: Anchor;
  /** The last anchor seen outside a transaction. Replay resumes from it after a rollback. */
  committed: Anchor | undefined;
  savedSeq: number;
  /**
   * The database's state at the table scan, kept while the anchor alone cannot prove that the filter is complete.
   * Deletions are not logged, so a backup from before the scan can have the same anchor and more rows. It is cleared
   * once the filter is stored or a later anchor is committed.
   */
  scannedAt: ScanPoint | undefined;
  /** Counts of absent keys: those that this filter rejected, and its false positives. */
  stopped: number;
  passed: number;
}

export class LiveFilter {
  readonly #db: Database;
  readonly #table: string;
  readonly #columns: readonly string[];
  #state: FilterState | undefined;
  /** The stored filter that last failed to load or to catch up, so that it is not read again for every lookup. */
  #lastFailedLoad = "";
  #retryAt = 0;
  #versions: Statement | undefined;

  constructor(db: Database, table: string, columns: readonly string[]) {
    this.#db = db;
    this.#table = table;
    this.#columns = columns;
  }

  /** A filter that holds every key now in the table, or undefined if the table must be queried instead. */
  current(): FilterState | undefined {
    const state = this.#state;
    try {
      if (state !== undefined && state.log.newestNonce() === state.anchor.nonce && this.#scanStillHolds(state))
        return state;
    } catch {
      this.#state = undefined;
    }
    return this.#refresh();
  }

  #readVersions(): Versions {
    this.#versions ??= this.#db
      .prepare("SELECT data_version AS data, schema_version AS schema FROM pragma_data_version, pragma_schema_version")
      .safeIntegers(false);
    return this.#versions.get() as Versions;
  }

  /** False when another connection may have brought back rows that the scan did not see. */
  #scanStillHolds({ scannedAt, anchor }: FilterState, justScanned = false): boolean {
    if (scannedAt === undefined) return true;
    const { data, schema } = this.#readVersions();
    return (
      data === scannedAt.data || (schema === scannedAt.schema && (justScanned || anchor.nonce !== scannedAt.nonce))
    );
  }

  #refresh(): FilterState | undefined {
    if (this.#state === undefined && Date.now() < this.#retryAt) return undefined;
    this.#retryAt = Date.now() + LOAD_RETRY_MS;
    try {
      // One snapshot for all the reads. Replay only adds keys, so a failure halfway leaves the filter valid.
      this.#state = this.#db.transaction(() => this.#catchUp(this.#state) ?? this.#catchUp(this.#load()))();
      this.#noteCommitted();
      return this.#state;
    } catch {
      // The caller falls back to querying the table, which reports any real error.
      return undefined;
    }
  }

  #catchUp(state: FilterState | undefined, justScanned = false): FilterState | undefined {
    if (state?.log.newestNonce() === undefined) return undefined;
    const anchor =
      state.log.replay(state.anchor, state.filter) ??
      (state.committed && state.log.replay(state.committed, state.filter));
    if (!anchor) return undefined;
    state.anchor = anchor;
    return this.#scanStillHolds(state, justScanned) ? state : undefined;
  }

  #createState(log: ChangeLog, filter: Filter, capacity: number, anchor: Anchor): FilterState {
    const affinities = log.guarded.columns.map(({ affinity }) => affinity);
    return {
      log,
      affinities,
      filter,
      capacity,
      anchor,
      committed: undefined,
      savedSeq: anchor.seq,
      scannedAt: undefined,
      stopped: 0,
      passed: 0,
    };
  }

  #load(): FilterState | undefined {
    const entry = findEntry(this.#db, this.#table, this.#columns);
    const log = entry && ChangeLog.open(this.#db, entry);
    const anchor = log && readStoredAnchor(this.#db, log.entry.id);
    if (!log || !anchor || this.#lastFailedLoad === `${log.entry.id} ${anchor.nonce}`) return undefined;
    this.#lastFailedLoad = `${log.entry.id} ${anchor.nonce}`;
    const { filter, capacity } = readStoredFilter(this.#db, log.entry.id);
    const state = this.#catchUp(this.#createState(log, loadFilter(filter), capacity, anchor));
    if (state) this.#lastFailedLoad = "";
    return state;
  }

  /** Whether the stored filter is so far behind that the log entries it needs may soon be pruned. */
  needsSaving(state: FilterState): boolean {
    return state.anchor.seq - state.savedSeq > LOG_LENGTH / 2;
  }

  /** Whether the filter is over capacity, or has enough false positives (probably deleted keys) to justify a scan. */
  needsRebuilding({ filter, capacity, stopped, passed, log }: FilterState): boolean {
    return filter.keysAdded > capacity || (passed > capacity / 8 && passed > 2 * log.entry.fpr * (passed + stopped));
  }

  /**
   * Stores the filter. Set `restart` after a scan, to make other connections drop their copies and load this one.
   * Returns false if the filter is out of date, as when another connection has stored its own meanwhile.
   */
  save(restart: boolean): boolean {
    const db = this.#db;
    const store = db.transaction(() => {
      const state = this.#catchUp(this.#state, restart);
      if (!state) return false;
      if (restart) markRestart(db, state.log.entry.id);
      const anchor = state.log.newest() as Anchor;
      writeStoredFilter(db, state.log.entry.id, {
        ...anchor,
        capacity: state.capacity,
        filter: state.filter.toBytes(),
      });
      state.anchor = anchor;
      state.savedSeq = anchor.seq;
      return true;
    });
    const saved = store.immediate();
    if (saved) this.#noteCommitted();
    else [this.#state, this.#retryAt] = [undefined, 0];
    return saved;
  }

  #noteCommitted(): void {
    const state = this.#state;
    if (!state || this.#db.inTransaction) return;
    state.committed = state.anchor;
    if (state.scannedAt?.nonce !== state.anchor.nonce) state.scannedAt = undefined;
  }

  /** Builds a filter from the table. Writers are blocked only while triggers are created, and not during the scan. */
  scan(): void {
    const db = this.#db;
    const openLog = (): ChangeLog | undefined => ChangeLog.open(db, requireEntry(db, this.#table, this.#columns));
    const install = (): void => {
      const { id, table, columns } = requireEntry(db, this.#table, this.#columns);
      if (!openLog()?.newest()) createObjects(db, id, schemaObjects(id, describeTable(db, table, columns)));
    };
    if (!openLog()?.newest()) db.transaction(install).immediate();
    // A rollback may restore rows that this scan misses. Anchor the filter to an uncommitted entry, so that the
    // rollback invalidates it too.
    if (db.inTransaction) markRestart(db, requireEntry(db, this.#table, this.#columns).id);
    this.#state = db.transaction(() => {
      const log = openLog();
      return log && this.#buildFromTable(log);
    })();
    this.#noteCommitted();
  }

  #buildFromTable(log: ChangeLog): FilterState {
    const { table, columns, fpr } = log.entry;
    const from = `FROM main.${quoted(table)}`;
    const rows = Number(this.#db.prepare(`SELECT count(*) ${from}`).pluck().get());
    const capacity = Math.max(MIN_CAPACITY, Math.ceil(rows * HEADROOM));
    const anchor = log.newest() as Anchor;
    // A new seed each time, so that a frequently queried key does not stay a false positive forever.
    const filter = new SplitBlockFilter({ capacity, fpr, seed: anchor.nonce >>> 0 });
    for (const values of this.#db
      .prepare(`SELECT ${columns.map(quoted)} ${from}`)
      .raw()
      .safeIntegers()
      .iterate()) {
      const key = normalizeStoredKey(values as unknown[]);
      if (key !== undefined) filter.add(key);
    }
    return {
      ...this.#createState(log, filter, capacity, anchor),
      scannedAt: { ...this.#readVersions(), nonce: anchor.nonce },
    };
  }
}
