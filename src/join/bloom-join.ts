import type { Pushdown, PushdownStats, Relation } from "../csv/relation.js";
import type { Progress } from "../csv/workspace.js";
import { InputError } from "../errors.js";
import type { Pair, Side } from "../inputs/relation-pair.js";
import { grouped } from "../printable.js";
import { type BuiltFilter, buildFilter, type FilterChoice } from "./build-filter.js";
import { ExactJoin, type Expectation } from "./exact-join.js";
import { BlockFilter, type KeyFilter } from "./key-filter.js";
import type { OutputPlan } from "./output-plan.js";
import { offerPushdown } from "./pushdown.js";
import type { RelationScanner } from "./scan/scan-relation.js";
import { addCounts, type Batch, noRows, type ScanTask } from "./scan/scan-task.js";
import { Spool } from "./spool.js";
import type { JoinStats, Stopwatch } from "./stats.js";
import { MOST_BUILD_ROWS } from "./table/build-table.js";

/** The second filter's mistakes cost one insert each, and it is used once. */
const SECOND_FILTER_RATE = 0.002;

export interface Strategy {
  readonly build: Side | "auto";
  readonly filter: FilterChoice;
  readonly expect: Expectation | undefined;
}

export type JoinCounts = Pick<JoinStats, "build" | "probe" | "filter" | "pushdown" | "cluster" | "outputRows">;

/** Unless it is chosen: the smaller file, a file over a pipe, and otherwise the left input. */
export function buildSideOf({ left, right }: Pair, choice: Strategy["build"]): Side {
  if (choice !== "auto") return choice;
  return (right.size ?? Infinity) < (left.size ?? Infinity) ? "right" : "left";
}

/** One run of the Bloom join over two opened inputs. */
export class BloomJoin {
  readonly #pair: Pair;
  readonly #plan: OutputPlan;
  readonly #strategy: Strategy;
  readonly #scanner: RelationScanner;
  readonly #clock: Stopwatch;
  readonly #build: Side;
  readonly #probe: Side;
  readonly #probed = noRows();
  #pushdown: PushdownStats | null = null;
  #secondFilter: KeyFilter | undefined;

  constructor(pair: Pair, plan: OutputPlan, strategy: Strategy, scanner: RelationScanner, clock: Stopwatch) {
    this.#pair = pair;
    this.#plan = plan;
    this.#strategy = strategy;
    this.#scanner = scanner;
    this.#clock = clock;
    this.#build = buildSideOf(pair, strategy.build);
    this.#probe = this.#build === "left" ? "right" : "left";
  }

  /** Gives the result's lines, without a header, in chunks that are lent. */
  async *run(): AsyncGenerator<Uint8Array, JoinCounts> {
    const built = await this.#buildFilter();
    const survivors = this.#survivors(built);
    try {
      const held = await this.#holdSurvivors(survivors, built);
      const exact = await this.#storeBuildRows(built);
      exact.anticipate(held.size);
      yield* this.#joinRows(exact, held.chunks());
      held.discard();
      exact.anticipate(0);
      yield* this.#joinRows(exact, survivors);
      yield* exact.flush();
      yield* this.#leftovers(exact);
      return this.#counts(built, exact);
    } finally {
      await survivors.return(undefined);
    }
  }

  get #buildInput(): Relation {
    return this.#pair[this.#build];
  }

  #scan(
    side: Side,
    { filter, ...task }: Pick<ScanTask, "collect" | "mayPause" | "pieces"> & { readonly filter?: KeyFilter },
    phase: Progress["phase"],
    pushdown?: Pushdown,
  ): AsyncGenerator<Batch> {
    const { keyRules, format } = this.#pair;
    return this.#scanner.scan(
      this.#pair[side],
      { keys: filter ?? keyRules, format, pieces: this.#plan[side].pieces, ...task },
      phase,
      pushdown,
    );
  }

  async #buildFilter(): Promise<BuiltFilter> {
    this.#clock.enter("build");
    await this.#buildInput.retain();
    const built = await buildFilter(this.#buildInput, this.#pair.keyRules, this.#strategy.filter, this.#scanner);
    if (built.rows.rows <= MOST_BUILD_ROWS) return built;
    throw new InputError(
      this.#buildInput.name,
      `a build side may have ${grouped(MOST_BUILD_ROWS)} rows; add --build ${this.#probe}`,
    );
  }

  /** Discarded rows come too when the result needs them, to keep their place in the order. */
  async *#survivors(built: BuiltFilter): AsyncGenerator<Uint8Array> {
    const collect = this.#plan[this.#probe].unmatched ? "all" : "survivors";
    const terms = { keyRules: this.#pair.keyRules, fpr: this.#strategy.filter.fpr, needsEveryRow: collect === "all" };
    const pushdown = offerPushdown(this.#buildInput, built, terms, this.#scanner, (stats) => {
      this.#pushdown = stats;
    });
    for await (const batch of this.#scan(
      this.#probe,
      { collect, filter: built.filter, mayPause: true },
      "probe",
      pushdown,
    )) {
      addCounts(this.#probed, batch);
      yield batch.bytes;
    }
  }

  /**
   * Filters both ways: if all the survivors can be held at less cost than storing the whole build side, they make a
   * second filter for it. Otherwise it holds at least one batch, which sets the workers scanning during the storing.
   */
  async #holdSurvivors(survivors: AsyncIterator<Uint8Array>, built: BuiltFilter): Promise<Spool> {
    const { budget, workspace } = this.#scanner;
    const keys = built.rows.survivors;
    const worthwhile = built.filter !== undefined && keys > budget.twoWayRows;
    const mostBytes = Math.max(budget.spoolBytes, 4 * (this.#buildInput.size ?? 0));
    const held = new Spool(workspace, budget.spoolBytes);
    this.#clock.enter("probe");
    for (let next = await survivors.next(); !next.done; next = await survivors.next()) {
      held.add(next.value);
      if (!worthwhile || this.#probed.survivors > 2 * keys || held.size > mostBytes) return held;
    }
    if (!built.filter) return held;
    const second = BlockFilter.sizedFor(
      built.filter.rules,
      this.#probed.survivors,
      SECOND_FILTER_RATE,
      budget.filterBytes,
    );
    for await (const rows of held.chunks()) second.addRows(rows);
    this.#secondFilter = second.share();
    return held;
  }

  async #storeBuildRows(built: BuiltFilter): Promise<ExactJoin> {
    this.#clock.enter("load");
    const [plan, build, filter] = [this.#plan, this.#build, this.#secondFilter];
    const keys = built.rows.survivors;
    const setup = {
      plan,
      build,
      probe: this.#probe,
      expect: this.#strategy.expect,
      delimiter: this.#pair.format.delimiter,
      buildRows: built.rows.rows,
      // A small build side is stored and searched while the workers still scan, which keeps them busy enough.
      rowsToSplit: keys > this.#scanner.budget.twoWayRows ? Math.min(keys, filter ? this.#probed.survivors : keys) : 0,
    };
    const exact = new ExactJoin(setup, this.#scanner);
    const pieces = plan.pair ? plan[build].pieces : [];
    let rows = 0;
    for await (const batch of this.#scan(build, { collect: "survivors", filter, pieces }, "load")) {
      exact.store.add(batch.bytes, rows);
      rows += batch.rows;
    }
    await exact.endStoring();
    return exact;
  }

  async *#joinRows(exact: ExactJoin, batches: AsyncIterable<Uint8Array>): AsyncGenerator<Uint8Array> {
    this.#clock.enter("probe");
    for await (const rows of batches) {
      this.#clock.enter("join");
      yield* exact.probe(rows);
      this.#clock.enter("probe");
    }
    this.#clock.enter("join");
  }

  /** Build rows that are written on their own come last, from one more pass over their input. */
  async *#leftovers(exact: ExactJoin): AsyncGenerator<Uint8Array> {
    const { matched, unmatched } = this.#plan[this.#build];
    if (!matched && !unmatched) return;
    let rows = 0;
    for await (const batch of this.#scan(
      this.#build,
      unmatched ? { collect: "all" } : { collect: "survivors", filter: this.#secondFilter },
      "finish",
    )) {
      yield exact.leftovers(batch.bytes, rows);
      rows += batch.rows;
    }
  }

  #counts(built: BuiltFilter, exact: ExactJoin): JoinCounts {
    const { rows, survivors, keyless } = this.#probed;
    const { lines, matched, falsePositives } = exact.counts;
    // After a pushdown, the absent keys that were left out are unknown.
    const absent = (this.#pushdown?.plan ?? "none") === "none" ? rows - survivors - keyless + falsePositives : 0;
    return {
      build: { side: this.#build, input: this.#buildInput.name, rows: built.rows.rows, stored: exact.store.rows },
      probe: {
        side: this.#probe,
        input: this.#pair[this.#probe].name,
        rows,
        discarded: rows - survivors,
        passed: survivors,
        matched,
      },
      filter: built.facts
        ? { ...built.facts, falsePositives, observedRate: absent > 0 ? falsePositives / absent : null }
        : null,
      pushdown: this.#pushdown,
      cluster: null,
      outputRows: lines,
    };
  }
}
