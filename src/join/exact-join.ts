// Joins survivors to the stored build rows through SQLite, and writes the result's lines.

import { ExpectationError } from "../errors.js";
import { keyParts } from "../filters/key-options.js";
import type { Side } from "../inputs/relation-pair.js";
import { ITEM_SOURCE, JoinKernel, MATCH } from "../kernel/join-kernel.js";
import { packedRowAt } from "../kernel/packed-row.js";
import { showList } from "../printable.js";
import type { Budget } from "./budget.js";
import { free } from "./free.js";
import type { OutputPlan, Template } from "./output-plan.js";
import { Pace } from "./pace.js";
import type { RelationScanner } from "./scan/scan-relation.js";
import { RowStore } from "./table/row-store.js";
import { SplitTable } from "./table/split-table.js";

const FEW_ROWS = 10_000;
const USUAL_LOOKUP_BYTES = 2 * 1024 * 1024;
/** A worker answers only between two ranges of its scan, so a split table is asked less often. */
const SPLIT_LOOKUP_BYTES = 16 * 1024 * 1024;

export type Expectation = "1:1" | "1:m" | "m:1";

export interface ExactJoinSetup {
  readonly plan: OutputPlan;
  readonly build: Side;
  readonly probe: Side;
  readonly buildRows: number;
  /** About how many will be stored, or 0 to keep the table on one thread. */
  readonly rowsToSplit: number;
  readonly delimiter: string;
  readonly expect: Expectation | undefined;
}

/** Use it in this order: `store.add`, `endStoring`, `probe`, `flush`, `leftovers`. The output that it gives is lent. */
export class ExactJoin {
  readonly store: RowStore;
  readonly #setup: ExactJoinSetup;
  readonly #budget: Budget;
  readonly #kernel = new JoinKernel();
  readonly #table: SplitTable;
  readonly #marks: boolean;
  /** Only whether a key has a match matters, and not which rows. */
  readonly #existence: boolean;
  readonly #leftoverTemplate: number;
  #batchBytes = 0;
  #wantedBytes = USUAL_LOOKUP_BYTES;
  #pace = new Pace(Infinity);

  constructor(setup: ExactJoinSetup, scanner: RelationScanner) {
    const { budget, workspace } = scanner;
    this.#setup = setup;
    this.#budget = budget;
    this.#table = new SplitTable(this.#kernel, setup.rowsToSplit, scanner);
    this.store = new RowStore(this.#kernel, this.#table, budget, workspace);
    const { plan, build, probe, expect } = setup;
    const { exports } = this.#kernel;
    const unique = { left: expect?.startsWith("1") ?? false, right: expect?.endsWith("1") ?? false };
    const [pair, matched, unmatched] = [plan.pair, plan[probe].matched, plan[probe].unmatched].map((each) =>
      this.#place(each),
    );
    this.#leftoverTemplate = this.#place(plan[build].matched ?? plan[build].unmatched);
    this.#marks = this.#leftoverTemplate !== 0 || unique[probe];
    this.#existence = !plan.pair && !this.#marks && !expect;
    exports.setOutDelimiter(setup.delimiter.charCodeAt(0));
    exports.setMatching(pair, matched, unmatched, unique[build], unique[probe]);
    if (this.#marks) exports.keepMarks(setup.buildRows);
    exports.forgetAnswers();
    // Room that is never touched costs nothing, while a buffer that grows is copied each time.
    if (setup.buildRows > FEW_ROWS) exports.reserveBatch(budget.sortBytes + budget.rangeBytes);
  }

  #place(template: Template | undefined): number {
    if (!template) return 0;
    const items = template.flatMap((item) =>
      "text" in item
        ? [ITEM_SOURCE.literal, this.#kernel.placeTexts([item.text])]
        : [item.side === this.#setup.probe ? ITEM_SOURCE.probe : ITEM_SOURCE.build, item.piece],
    );
    return this.#kernel.placeIntegers([template.length, ...items]);
  }

  get counts(): { readonly lines: number; readonly matched: number; readonly falsePositives: number } {
    const { linesWritten, matchedRows, falsePositives } = this.#kernel.exports;
    return { lines: linesWritten.value, matched: matchedRows.value, falsePositives: falsePositives.value };
  }

  async endStoring(): Promise<void> {
    await this.store.finish();
    // Each part may fill an answer, unless all the rows together cannot.
    const { answerBytes } = this.#budget;
    const fitting = this.store.rowsFitting(answerBytes);
    this.#pace = new Pace(fitting === Infinity ? fitting : this.store.rowsFitting(answerBytes / this.#table.parts));
    this.#kernel.exports.reserveAnswer(
      Math.min(2 * this.store.bytes, this.#budget.cacheBytes + this.#budget.answerBytes),
    );
  }

  /** Says that so many bytes of probe rows are in hand, so that no thread gains by their being joined a few at a time. */
  anticipate(bytes: number): void {
    this.#wantedBytes = Math.max(this.#table.parts > 1 ? SPLIT_LOOKUP_BYTES : USUAL_LOOKUP_BYTES, bytes);
  }

  /** Takes probe rows, and joins them once there are enough to be worth a query. */
  async *probe(rows: Uint8Array): AsyncGenerator<Uint8Array> {
    this.#batchBytes = this.#kernel.extendBatch(rows, 0);
    if (this.#batchBytes >= Math.min(this.#wantedBytes, this.#budget.lookupBytes)) yield* this.flush();
  }

  async *flush(): AsyncGenerator<Uint8Array> {
    const { exports } = this.#kernel;
    for (let from = 0; from < this.#batchBytes; ) {
      const step = this.#pace.rows;
      const to = exports.offsetAfter(from, step);
      if (exports.answersSize() > this.#budget.cacheBytes) exports.forgetAnswers();
      if (step === 1 && !this.#existence) yield* this.#joinInPages(from, to);
      else if (await this.#lookUp(from, to, this.#pace.rowsAnAnswer, 0)) yield* this.#match(from, to, false);
      else {
        exports.forgetAnswers();
        this.#pace.slowDown();
        continue;
      }
      this.#pace.advance(step);
      from = to;
    }
    exports.clearBatch();
    this.#batchBytes = 0;
    yield this.#kernel.takeOutput();
  }

  /** Asks SQLite about the unanswered keys in a stretch of the batch. Returns false if the answer may be cut short. */
  async #lookUp(from: number, to: number, most: number, first: number): Promise<boolean> {
    const { exports } = this.#kernel;
    if (exports.noteKeys(from, to, this.#table.parts > 1) === 0) return true;
    const { slotsAreHashes } = this.store;
    let rows = 0;
    for await (const answer of this.#table.lookUp({ slotsAreHashes, existence: this.#existence, most, first })) {
      this.#kernel.bytes(exports.reserveAnswer(answer.length), answer.length).set(answer);
      rows += exports.takeAnswer(answer.length);
      free(answer);
    }
    if (rows < most) this.#pace.advance(rows);
    return rows < most;
  }

  /** For one row whose key may have more matches than an answer holds. */
  async *#joinInPages(from: number, to: number): AsyncGenerator<Uint8Array> {
    const { exports } = this.#kernel;
    // With no pairs to write, one match tells all, unless it is new and the others need marking too.
    const needsPairs = this.#setup.plan.pair !== undefined || this.#setup.expect !== undefined;
    for (let first = 0, whole = false; !whole; first = (exports.lastMatchNumber.value >>> 0) + 1) {
      const marked: number = exports.markedRows.value;
      exports.forgetAnswers();
      whole = await this.#lookUp(from, to, first === 0 && !needsPairs ? 1 : this.#pace.rowsAnAnswer, first);
      yield* this.#match(from, to, first > 0);
      whole ||= !needsPairs && exports.markedRows.value === marked;
    }
    exports.forgetAnswers();
  }

  *#match(from: number, to: number, again: boolean): Generator<Uint8Array> {
    const { exports } = this.#kernel;
    exports.beginMatching(from, to, again);
    let status = exports.matchRows(this.#budget.outputBytes);
    for (; status === MATCH.outputFull; status = exports.matchRows(this.#budget.outputBytes))
      yield this.#kernel.takeOutput();
    if (status !== MATCH.done)
      throw this.#repeatedKey(status === MATCH.buildKeyRepeats ? this.#setup.build : this.#setup.probe);
  }

  #repeatedKey(side: Side): ExpectationError {
    const { memory, currentRow } = this.#kernel.exports;
    const parts = keyParts(packedRowAt(new Uint8Array(memory.buffer), currentRow() >>> 0).key as Uint8Array);
    return new ExpectationError(
      `the join is not ${this.#setup.expect}: the key ${showList(parts)} repeats in the ${side} input`,
      side,
      parts,
    );
  }

  /** The lines of build rows that are written on their own, by whether they matched. */
  leftovers(rows: Uint8Array, firstNumber: number): Uint8Array {
    this.#kernel.extendBatch(rows, firstNumber);
    this.#kernel.exports.writeBuildRows(
      this.#leftoverTemplate,
      this.#setup.plan[this.#setup.build].matched !== undefined,
    );
    this.#kernel.exports.clearBatch();
    return this.#kernel.takeOutput();
  }
}
