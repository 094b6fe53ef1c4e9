// Compares one result with the Map join, under the given options or under others that are being tried.

import { VALIDATION_SCRIPT_URL } from "../paths.js";
import type { Pair, Side } from "../relation/pair.js";
import type { Relation } from "../relation/relation.js";
import type { Budget } from "../runtime/budget.js";
import { ThreadPool } from "../runtime/thread-pool.js";
import type { Workspace } from "../runtime/workspace.js";
import type { Lineup } from "./line-up.js";
import { ownLineup } from "./line-up.js";
import type { JoinSpec } from "./map-join.js";
import { mapJoin } from "./map-join.js";
import type { Partition } from "./partitions.js";
import { readPartition } from "./partitions.js";
import type { Row } from "./row-lines.js";
import { fromLine } from "./row-lines.js";
import type { Tally } from "./tally.js";
import { tally } from "./tally.js";
import { clearLists } from "./thread-store.js";

/** Validation takes about this many times as long per byte as a join, so it earns workers sooner. */
const COST_FACTOR = 8;

/** All that can differ from one comparison to the next. */
export interface Attempt extends Pick<Pair, "how" | "keyRules"> {
  readonly lineup: Lineup;
  readonly looseNumbers: boolean;
  /** In place of the one that was given. */
  readonly fill?: string;
  /** The side of which only each key's first row counts. */
  readonly firstMatchIn?: Side;
}

export interface Comparison extends Tally {
  readonly attempt: Attempt;
  /** Missing and extra rows together. */
  readonly differing: number;
}

export class Comparer {
  readonly pair: Pair;
  readonly result: Relation;
  readonly workspace: Workspace;
  readonly #pool: ThreadPool;
  readonly #mayHaveEmptyTail: boolean;

  /** Every input must give the same rows each time that it is read. `bytes` is about the size of them all. */
  constructor(
    pair: Pair,
    result: Relation,
    setup: { bytes: number; budget: Budget; mayHaveEmptyTail: boolean },
    workspace: Workspace,
  ) {
    this.pair = pair;
    this.result = result;
    this.workspace = workspace;
    this.#mayHaveEmptyTail = setup.mayHaveEmptyTail;
    this.#pool = new ThreadPool(setup.budget, workspace, { url: VALIDATION_SCRIPT_URL });
    this.#pool.startWorkersFor(COST_FACTOR * setup.bytes);
  }

  async #join({ how, keyRules, lineup, looseNumbers, fill, firstMatchIn }: Attempt): Promise<[Partition[], JoinSpec]> {
    const { left, right, format } = this.pair;
    const spec: JoinSpec = {
      how,
      keyRules,
      looseNumbers,
      keys: { left: left.key, right: right.key },
      held: firstMatchIn ?? ((left.size ?? Infinity) <= (right.size ?? Infinity) ? "left" : "right"),
      firstMatchOnly: firstMatchIn !== undefined,
      sources: lineup.compared.map(({ source }) => source),
      fill: fill ?? this.pair.columnRules.fill,
      escapeFormulas: format.escapeFormulas,
    };
    await clearLists(this.#pool);
    return [await mapJoin(spec, this.pair, this.#pool), spec];
  }

  /** The differences can be read until the next call of any method. */
  async compare(attempt: Attempt): Promise<Comparison> {
    const columns = attempt.lineup.compared.map(({ index }) => index);
    const rows = { relation: this.result, columns, mayHaveEmptyTail: this.#mayHaveEmptyTail };
    const counted = await tally(...(await this.#join(attempt)), rows, this.#pool);
    return { ...counted, attempt, differing: counted.totals.missing + counted.totals.extra };
  }

  /** The Map join's own rows, in batches and in no promised order. */
  async *expectedRows(): AsyncGenerator<Row[]> {
    const [expected] = await this.#join({ ...this.pair, lineup: ownLineup(this.pair), looseNumbers: false });
    for (const { lines } of readPartition(expected.flat())) {
      yield lines.map(fromLine);
      await this.workspace.yieldToEventLoop();
    }
  }
}
