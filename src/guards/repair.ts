// Repairs a guard's filter in the background, in slices that keep the event loop free.
//
// A timer does the work, and is the only part that writes. A program that never lets a timer run still recovers, because
// its lookups then take turns at the reading.
import type { Database } from "better-sqlite3";
import type { LiveFilter } from "./live-filter.js";
import { isSafeToWrite, warmLockList } from "./open-transactions.js";
import { type ScanSteps, scanInSteps } from "./scan-table.js";

const TIMER_SLICE_MS = 2;
const LOOKUP_SLICE_MS = 0.4;
/** Lookups leave the work to the timer for this long after it has run. */
const TIMER_PATIENCE_MS = 20;
const RETRY_MS = 100;
/**
 * After a scan, wait this many times as long as it worked, so that scans cannot crowd out the application. The wait
 * doubles while scans keep coming, and starts afresh after a calm minute.
 */
const [MIN_SCAN_BACKOFF, MAX_SCAN_BACKOFF] = [2, 64];
const CALM_MS = 60_000;
/** The largest filter that can be loaded or stored within a slice. A larger one waits for `createGuard` or `rebuild`. */
const MAX_BYTES_IN_SLICE = 512 * 1024;

/** What is left to do. `"blocked"` work has to wait, as for a lock. */
type Next = "nothing" | "read" | "write" | "blocked";

/** Runs `work` with a setting of the connection at 0, and puts the application's value back. */
function withPragmaOff<T>(db: Database, name: "busy_timeout" | "wal_autocheckpoint", work: () => T): T {
  const before = Number(db.pragma(name, { simple: true }));
  db.pragma(`${name} = 0`);
  try {
    return work();
  } finally {
    db.pragma(`${name} = ${before}`);
  }
}

export class Repair {
  readonly #db: Database;
  readonly #live: LiveFilter;
  readonly #onScanned: () => void;
  #scan: { readonly steps: ScanSteps; workedMs: number; hasTriedLoading: boolean } | undefined;
  #isScheduled = false;
  /** When a lookup may next take a slice, by `performance.now`. */
  #lookupsTurnAt = 0;
  /** By `Date.now`: until when lookups ask for nothing, and until when no scan starts. */
  #restsUntil = 0;
  #nextScanAt = 0;
  #backoffFactor = MIN_SCAN_BACKOFF;
  #dataVersion: unknown;

  constructor(db: Database, live: LiveFilter, onScanned: () => void) {
    this.#db = db;
    this.#live = live;
    this.#onScanned = onScanned;
  }

  /** Call it after each lookup, with whether the filter was current. It never throws, waits for a lock or writes. */
  afterLookup(wasCurrent: boolean): void {
    const needsReading = !wasCurrent || this.#live.held?.needsRebuilding;
    if (!(needsReading || this.#canSave()) || Date.now() < this.#restsUntil) return;
    this.#schedule(0);
    if (!needsReading || this.#db.inTransaction || performance.now() < this.#lookupsTurnAt) return;
    const next = this.#attempt(() => this.#read(LOOKUP_SLICE_MS));
    this.#lookupsTurnAt = performance.now() + LOOKUP_SLICE_MS;
    if (next === "blocked" || (next === "write" && !this.#live.held)) this.#restsUntil = Date.now() + TIMER_PATIENCE_MS;
  }

  #canSave(): boolean {
    const { held, needsSaving } = this.#live;
    return needsSaving && !this.#db.readonly && held !== undefined && held.filter.bits <= 8 * MAX_BYTES_IN_SLICE;
  }

  /** The timer keeps neither the process nor the guard alive. */
  #schedule(delayMs: number): void {
    if (this.#isScheduled) return;
    this.#isScheduled = true;
    Repair.#startTimer(new WeakRef(this), delayMs);
  }

  static #startTimer(repair: WeakRef<Repair>, delayMs: number): void {
    setTimeout(() => {
      const alive = repair.deref();
      if (alive) void alive.#onTimer();
    }, delayMs).unref();
  }

  async #onTimer(): Promise<void> {
    let next = this.#attempt(() => {
      if (!this.#live.held && !this.#scan?.hasTriedLoading) this.#live.load(MAX_BYTES_IN_SLICE);
      if (this.#scan) this.#scan.hasTriedLoading = true;
      return this.#read(TIMER_SLICE_MS);
    });
    this.#lookupsTurnAt = performance.now() + TIMER_PATIENCE_MS;
    if (next === "write") {
      await warmLockList();
      next = this.#attempt(() => this.#write());
    }
    this.#isScheduled = false;
    if (next !== "nothing") this.#schedule(next === "blocked" ? RETRY_MS : 0);
  }

  /** Runs `work` without waiting for any lock, and never inside a transaction of the application's. */
  #attempt(work: () => Next): Next {
    const db = this.#db;
    if (!db.open) {
      [this.#scan, this.#live.held] = [undefined, undefined];
      return "nothing";
    }
    try {
      return db.inTransaction ? "blocked" : withPragmaOff(db, "busy_timeout", work);
    } catch {
      // The database is locked, the connection is busy with a query, or the guard's table is gone.
      return "blocked";
    }
  }

  #read(sliceMs: number): Next {
    const live = this.#live;
    const start = performance.now();
    const hasTime = (): boolean => performance.now() - start < sliceMs;
    let freshness = live.refresh();
    while (freshness === "behind" && hasTime()) freshness = live.refresh();
    if (freshness === "behind" || freshness === "waiting") return freshness === "behind" ? "read" : "blocked";
    if (live.held?.needsRebuilding === false) {
      this.#scan = undefined;
      return this.#canSave() ? "write" : "nothing";
    }
    if (!this.#scan) {
      if (Date.now() < this.#nextScanAt) return "blocked";
      const log = live.openLog();
      if (!log) return "write";
      this.#scan = { steps: scanInSteps(this.#db, log, live.guessRows(log)), workedMs: 0, hasTriedLoading: false };
    }
    const scan = this.#scan;
    // Without WAL, a writer elsewhere would make a step fail and end the scan. The read lock keeps it out for the slice.
    const step = holdingReadLock(this.#db, () => {
      let last = scan.steps.next();
      while (!last.done && hasTime()) last = scan.steps.next();
      return last;
    });
    scan.workedMs += performance.now() - start;
    if (!step.done) return "read";
    this.#scan = undefined;
    const wasCalm = Date.now() > this.#nextScanAt + CALM_MS;
    this.#backoffFactor = wasCalm ? MIN_SCAN_BACKOFF : Math.min(MAX_SCAN_BACKOFF, 2 * this.#backoffFactor);
    this.#nextScanAt = Date.now() + this.#backoffFactor * scan.workedMs;
    if (step.value) {
      live.held = step.value;
      this.#onScanned();
    }
    return "read";
  }

  /**
   * Whether no other connection has committed since the last call. Another process could begin a transaction just after the
   * check for one, so this leaves a busy database alone.
   */
  #areOthersQuiet(): boolean {
    const before = this.#dataVersion;
    this.#dataVersion = this.#db.pragma("data_version", { simple: true });
    return this.#dataVersion === before;
  }

  #write(): Next {
    const isSafe = this.#db.readonly || !this.#live.exists() ? undefined : isSafeToWrite(this.#db);
    if (isSafe === undefined) this.#restsUntil = Date.now() + RETRY_MS;
    if (isSafe === undefined) return "nothing";
    if (!this.#areOthersQuiet() || !isSafe) return "blocked";
    // A checkpoint waits for the disk, so it is left to the application's next commit.
    return withPragmaOff(this.#db, "wal_autocheckpoint", () => {
      // Without WAL, only an exclusive lock makes a new reader wait, where it would otherwise fail on its first write.
      const write = this.#db.transaction((): Next => {
        if (!this.#live.openLog()) this.#live.installTriggers();
        else if (!this.#canSave() || !this.#live.save(false)) return "blocked";
        return "read";
      });
      return write.exclusive();
    });
  }
}

/**
 * Runs `work` while a query is open, which holds the file's read lock without beginning a transaction. It throws before
 * `work` if the lock cannot be had.
 */
function holdingReadLock<T>(db: Database, work: () => T): T {
  const rows = db.prepare("SELECT 1 FROM main.sqlite_schema").iterate();
  try {
    rows.next();
    return work();
  } finally {
    rows.return?.();
  }
}
