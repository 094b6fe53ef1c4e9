// The public `join()` function, and the ways to read its result.

import { Readable, type Writable } from "node:stream";
import type { Borrowed, BorrowedChunks } from "../base/bytes.js";
import { checkChoice, checkKnownOptions } from "../base/check.js";
import { OptionError } from "../base/errors.js";
import { flatten } from "../base/flatten.js";
import { isJsonlName } from "../csv/read-options.js";
import { parseLines } from "../csv/write.js";
import type { Input } from "../inputs/input-format.js";
import { closeWithWorkspace } from "../inputs/open-input.js";
import type { PairRules } from "../inputs/pair-options.js";
import { checkDistinctNames, toJsonLines } from "../outputs/json-lines.js";
import { openPathOutput } from "../outputs/open-output.js";
import type { Output } from "../outputs/output.js";
import { writeAll } from "../outputs/output.js";
import { openStreamOutput } from "../outputs/stream-output.js";
import type { TableOptions } from "../outputs/table-output.js";
import { PLAIN_CSV } from "../relation/dialect.js";
import type { Side } from "../relation/pair.js";
import { type Budget, createBudget } from "../runtime/budget.js";
import { isPath, toPath } from "../runtime/path.js";
import { Workspace } from "../runtime/workspace.js";
import { OriginalValues } from "./original-values.js";
import { type JoinOptions, resolveJoinOptions } from "./plan/join-options.js";
import type { OriginalRecord } from "./record-types.js";
import { type Executor, type JoinRequest, runJoin } from "./run-join.js";
import type { JoinStats } from "./stats.js";

/** The maximum size of a chunk that is parsed into rows or inserted. A larger one would block the event loop. */
const PARSED_CHUNK_BYTES = 128 * 1024;
/** The same for lines of row numbers, which are short. Small batches of rows also die young, which is cheap. */
const ASSEMBLED_CHUNK_BYTES = 32 * 1024;

export interface RowOptions {
  /**
   * `"text"`, the default, gives every value as a string. `"original"` gives a row from code its own values and a table's
   * row those that knex would return, with `null` for the absent side of an outer join.
   */
  readonly values?: "text" | "original";
}

function wantsOriginals(method: string, options: RowOptions): boolean {
  checkKnownOptions(method, options, ["values"]);
  return checkChoice("values", options.values ?? "text", ["text", "original"]) === "original";
}

/** A join that has not run yet. It runs once, when one of its methods is called, at the pace of its reader. */
export class Join<Original = Record<string, unknown>> {
  readonly #request: JoinRequest;
  #started = false;
  #columns: readonly string[] | undefined;
  #stats: JoinStats | undefined;

  /** @internal */
  constructor(
    left: Input,
    right: Input,
    options: JoinOptions,
    tuning: Partial<Budget> = {},
    executor?: Executor,
    requests?: Pick<PairRules, Side>,
  ) {
    const resolved = resolveJoinOptions(options);
    const rules = { ...resolved, pair: { ...resolved.pair, ...requests } };
    const workspace = new Workspace(options);
    for (const input of [left, right]) closeWithWorkspace(input, workspace);
    this.#request = {
      executor,
      left,
      right,
      rules,
      workspace,
      budget: { ...createBudget(workspace.memory, rules.threads), ...tuning },
    };
  }

  /** The result's column names, once `rows()` or `records()` has given a row or ended. */
  get columns(): readonly string[] | undefined {
    return this.#columns;
  }

  /** The statistics, once the whole result has been read. */
  get stats(): JoinStats | undefined {
    return this.#stats;
  }

  async *#chunks(changes: Partial<JoinRequest> = {}): AsyncGenerator<Borrowed> {
    if (this.#started) throw new OptionError("a join runs once; call join() again for another result");
    this.#started = true;
    this.#stats = yield* runJoin({ ...this.#request, ...changes });
  }

  /** Closes the inputs if the output failed before the run began. A run that has begun closes them itself. */
  async #closeUnstarted(): Promise<void> {
    if (!this.#started) await this.#request.workspace.close();
  }

  async #writeTo(open: () => Output | Promise<Output>, chunks: BorrowedChunks): Promise<JoinStats> {
    try {
      await writeAll(chunks, await open());
    } finally {
      await this.#closeUnstarted();
    }
    return this.#stats as JoinStats;
  }

  /** The result as comma-separated lines with no header, ready to be parsed into rows. */
  #plainLines(changes: Partial<JoinRequest> = {}): AsyncGenerator<Borrowed> {
    const { rules, budget } = { ...this.#request, ...changes };
    const outputBytes = Math.min(budget.outputBytes, PARSED_CHUNK_BYTES);
    return this.#chunks({
      onColumns: (columns) => {
        this.#columns = columns;
      },
      ...changes,
      budget: {
        ...budget,
        outputBytes,
        outputChunks: Math.floor((budget.outputChunks * budget.outputBytes) / outputBytes),
      },
      rules: { ...rules, pair: { ...rules.pair, outDelimiter: PLAIN_CSV.delimiter } },
    });
  }

  /** The result in the format that was asked for, or else in the one that `path` shows. */
  #text(path = ""): BorrowedChunks {
    const format = this.#request.rules.outFormat ?? (isJsonlName(path) ? "jsonl" : "csv");
    return format === "csv" ? this.#chunks() : toJsonLines(this.#plainLines(), () => this.#columns as string[]);
  }

  /** Writes a file, which appears whole or not at all. `.gz` or `.zst` compresses it, and `.jsonl` makes it JSON Lines. */
  async toFile(path: string | URL): Promise<JoinStats> {
    const { workspace, budget } = this.#request;
    return this.#writeTo(
      () => openPathOutput(toPath(path), workspace.signal, budget.threads),
      this.#text(String(path)),
    );
  }

  /**
   * Writes a table of text columns in one transaction, once the whole result is known. Empty values become NULL.
   * `table` is an address such as `sqlite:out.db#joined`, or a name when `knex` is given.
   */
  async toTable(table: string, options: TableOptions = {}): Promise<JoinStats> {
    const { openTableOutput } = await import("../outputs/table-output.js");
    const workspace = this.#request.workspace.sibling();
    const columns = (): readonly string[] => this.#columns as string[];
    return this.#writeTo(() => openTableOutput(table, columns, options, workspace), this.#plainLines());
  }

  /** Writes the result to a stream, and leaves it open. */
  async writeTo(stream: Writable): Promise<JoinStats> {
    return this.#writeTo(() => openStreamOutput(stream, "the output", this.#request.workspace.signal), this.#text());
  }

  /** The result as a stream of bytes. */
  toStream(): Readable {
    const stream = Readable.from(ownCopies(this.#text()), {
      objectMode: false,
      signal: this.#request.workspace.signal,
    });
    return stream.on("close", () => this.#closeUnstarted());
  }

  async *#originalBatches<Row>(
    assemble: (values: OriginalValues, lines: Borrowed) => Row[],
  ): AsyncGenerator<Row[], void> {
    const { left, right, budget } = this.#request;
    let values!: OriginalValues;
    // With two arrays, the main thread has nearly all the work, and a worker would only take time to start.
    const areArrays = [left, right].every((input) => Array.isArray(input) && !isPath(input[0]));
    const lines = this.#plainLines({
      budget: {
        ...budget,
        threads: areArrays ? 1 : budget.threads,
        outputBytes: Math.min(budget.outputBytes, ASSEMBLED_CHUNK_BYTES),
      },
      onColumns: () => {},
      withOriginals: (pair) => {
        values = new OriginalValues(pair);
        this.#columns = values.columns;
        return values.pair;
      },
    });
    for await (const chunk of lines) yield assemble(values, chunk);
  }

  /** The result's rows as lists, in the order of `columns`. */
  rows(options?: { readonly values?: "text" }): AsyncGenerator<string[], void, undefined>;
  rows(options: RowOptions): AsyncGenerator<unknown[], void, undefined>;
  rows(options: RowOptions = {}): AsyncGenerator<unknown[], void, undefined> {
    return wantsOriginals("rows", options)
      ? flatten(this.#originalBatches((values, lines) => values.toRows(lines)))
      : this.#textRows();
  }

  /**
   * The result's rows as objects. It fails if two columns share a name, since one would hide the other.
   *
   * @example
   * const orders = join([{ id: 7, since: new Date() }], [{ id: 7, total: 9.5 }], { on: "id" });
   * for await (const { since, total } of orders.records({ values: "original" })) console.log(since.getFullYear(), total);
   */
  records(options: { readonly values: "original" }): AsyncGenerator<Original, void, undefined>;
  records(options?: { readonly values?: "text" }): AsyncGenerator<Record<string, string>, void, undefined>;
  records(options: RowOptions): AsyncGenerator<Record<string, unknown>, void, undefined>;
  records(options: RowOptions = {}): AsyncGenerator<unknown, void, undefined> {
    return wantsOriginals("records", options)
      ? flatten(this.#originalBatches((values, lines) => values.toRecords(lines)))
      : this.#textRecords();
  }

  async *#textRows(): AsyncGenerator<string[], void, undefined> {
    for await (const chunk of this.#plainLines()) yield* parseLines(chunk);
  }

  async *#textRecords(): AsyncGenerator<Record<string, string>, void, undefined> {
    let names: readonly string[] | undefined;
    for await (const row of this.#textRows()) {
      names ??= checkDistinctNames(this.#columns as readonly string[], "use rows()");
      yield Object.fromEntries(names.map((name, index) => [name, row[index]]));
    }
  }
}

async function* ownCopies(chunks: BorrowedChunks): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

/**
 * Joins two relations exactly. Options are checked at once, and the inputs are read when the result is.
 *
 * @example
 * const stats = await join("customers.csv", "orders.csv", { on: "customer_id" }).toFile("joined.csv");
 */
export function join<Left extends Input, Right extends Input, const Options extends JoinOptions>(
  left: Left,
  right: Right,
  options: Options & Record<Exclude<keyof Options, keyof JoinOptions>, never>,
): Join<OriginalRecord<Left, Right, Options>>;
export function join(left: Input, right: Input, options: JoinOptions): Join;
export function join(left: Input, right: Input, options: JoinOptions): Join {
  return new Join(left, right, options);
}
