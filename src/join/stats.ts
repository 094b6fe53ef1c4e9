import type { FilterKind, HashName } from "../filters/names.js";
import type { Side } from "../inputs/open-pair.js";
import type { PushdownStats } from "../relation/relation.js";

export type Phase = "open" | "build" | "probe" | "load" | "join" | "write" | "validate";

export interface FilterStats {
  readonly kind: FilterKind;
  readonly hash: HashName;
  /** Keys added, repeats included. */
  readonly keys: number;
  readonly bits: number;
  /** The share of absent keys expected to pass, from the bits that are set. */
  readonly predictedRate: number;
  /** Rows that the filter passed and that had no match. */
  readonly falsePositives: number;
  /** Their share of the absent keys that were probed. Null when there were none, or their number is unknown. */
  readonly observedRate: number | null;
}

export interface JoinStats {
  /** The side that the filter was built from. `stored` rows reached SQLite. */
  readonly build: { readonly side: Side; readonly input: string; readonly rows: number; readonly stored: number };
  /** The side that streamed. Each row is discarded or passed, and `matched` of those passed had a match. */
  readonly probe: {
    readonly side: Side;
    readonly input: string;
    readonly rows: number;
    readonly discarded: number;
    readonly passed: number;
    readonly matched: number;
  };
  /** Null when the join ran without one. */
  readonly filter: FilterStats | null;
  /** Null unless the probe side is a table. The rows that its database left out are not among those counted above. */
  readonly pushdown: PushdownStats | null;
  /** Null unless workers did the join. `bytesWritten` is all that they put in the work folder. */
  readonly cluster: {
    readonly workers: number;
    readonly jobs: number;
    readonly partitions: number;
    readonly bytesWritten: number;
  } | null;
  /** Rows in the result, without its header. */
  readonly outputRows: number;
  /** Whether the result was proved equal to the Map join's. */
  readonly validated: boolean;
  readonly threads: number;
  /** The main thread's time in each phase. Workers scan and join during all of them. */
  readonly milliseconds: Readonly<Record<Phase | "total", number>>;
}

/** Charges time to one phase after another. */
export class Stopwatch {
  readonly #spent: Record<Phase, number> = { open: 0, build: 0, probe: 0, load: 0, join: 0, write: 0, validate: 0 };
  #phase: Phase = "open";
  #since = 1000 * process.uptime();

  /** Returns the phase that it leaves. */
  enter(phase: Phase): Phase {
    const [previous, now] = [this.#phase, 1000 * process.uptime()];
    this.#spent[previous] += now - this.#since;
    [this.#phase, this.#since] = [phase, now];
    return previous;
  }

  read(): JoinStats["milliseconds"] {
    this.enter(this.#phase);
    const total = Object.values(this.#spent).reduce((a, b) => a + b);
    const rounded = Object.entries({ ...this.#spent, total }).map(([phase, time]) => [
      phase,
      Math.round(time * 10) / 10,
    ]);
    return Object.fromEntries(rounded);
  }
}
