import type { Database, Statement } from "better-sqlite3";
import { aliases } from "../databases/shared/sql.js";
import type { Filter } from "../filters/filter.js";
import { storedKey } from "./guard-key.js";
import type { Anchor, GuardEntry } from "./guard-registry.js";
import { describeTable, findObjects, type Guarded, logName, type SchemaObject, schemaObjects } from "./guard-schema.js";

/** Reads the log of a guard whose triggers are known to be intact. */
export class ChangeLog {
  readonly entry: GuardEntry;
  readonly guarded: Guarded;
  readonly #newestNonce: Statement;
  readonly #newest: Statement;
  readonly #from: Statement;

  /** Undefined when a trigger is missing or was made again, so that the log may have gaps. */
  static open(db: Database, entry: GuardEntry): ChangeLog | undefined {
    const guarded = describeTable(db, entry.table, entry.columns);
    const objects = schemaObjects(entry.id, guarded);
    const first = findObjects(db, objects);
    return first === undefined ? undefined : new ChangeLog(db, entry, guarded, objects, first);
  }

  private constructor(
    db: Database,
    entry: GuardEntry,
    guarded: Guarded,
    objects: readonly SchemaObject[],
    first: number,
  ) {
    this.entry = entry;
    this.guarded = guarded;
    const log = `main.${logName(entry.id)}`;
    // All but the pruning trigger, whose loss hides no row. The log's place counts, since VACUUM puts it first.
    const vital = objects.slice(0, -1);
    const expected = `CASE rowid ${vital.map((_, index) => `WHEN ${first + index} THEN ?`).join(" ")} END`;
    // The offset leaves a row only if every object is in its place.
    const newestNonce = db.prepare(`SELECT (SELECT nonce FROM ${log} ORDER BY seq DESC) FROM main.sqlite_schema
      WHERE rowid >= ${first} AND sql = ${expected} LIMIT -1 OFFSET ${vital.length - 1}`);
    this.#newestNonce = newestNonce
      .pluck()
      .safeIntegers(false)
      .bind(...vital.map(({ sql }) => sql));
    this.#newest = db.prepare(`SELECT seq, nonce FROM ${log} ORDER BY seq DESC LIMIT 1`).safeIntegers(false);
    this.#from = db
      .prepare(`SELECT seq, nonce, unsure, ${aliases(entry.columns.length)} FROM ${log} WHERE seq >= ? ORDER BY seq`)
      .raw()
      .safeIntegers();
  }

  /**
   * Changes with every logged write, and is undefined once the triggers have been touched. It is one statement, because
   * a second one would cost as much as the lookup that a guard is there to skip.
   */
  newestNonce(): number | undefined {
    return (this.#newestNonce.get() as number | null | undefined) ?? undefined;
  }

  newest(): Anchor | undefined {
    return this.#newest.get() as Anchor | undefined;
  }

  /** Adds the keys logged since an anchor, and returns the new anchor. Undefined if the log cannot tell them all. */
  replay(from: Anchor, filter: Filter): Anchor | undefined {
    let last: Anchor | undefined;
    for (const [seq, nonce, unsure, ...values] of this.#from.iterate(from.seq) as Iterable<
      [bigint, bigint, bigint | null, ...unknown[]]
    >) {
      const anchor = { seq: Number(seq), nonce: Number(nonce) };
      if (last ? anchor.seq !== last.seq + 1 || unsure : anchor.seq !== from.seq || anchor.nonce !== from.nonce)
        return undefined;
      const key = last && storedKey(values);
      if (key !== undefined) filter.add(key);
      last = anchor;
    }
    return last;
  }
}
