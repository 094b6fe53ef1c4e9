// The reference join: a plain Map of one side's rows, which the other side's rows are looked up in.
//
// The held side is first put in partitions by key. If all of them fit in one Map, every thread makes that Map and takes
// blocks of the streamed side. Otherwise the streamed side is partitioned too, and each job joins one pair of partitions.

import type { JoinKind, Pair, Side } from "../relation/pair.js";
import type { Relation } from "../relation/relation.js";
import type { Thread } from "../runtime/task.js";
import { defineCall } from "../runtime/task.js";
import type { ThreadPool } from "../runtime/thread-pool.js";
import { KeyMap } from "./key-map.js";
import type { Row } from "./parse-block.js";
import { parseBlock } from "./parse-block.js";
import type { Partition, PartitionWriter, SplitRules } from "./partitions.js";
import { estimateHeapBytes, readPartition, splitToFit } from "./partitions.js";
import type { Block } from "./read-blocks.js";
import { runOnBlocks } from "./read-blocks.js";
import type { Source } from "./reference-columns.js";
import { asWritten, sidesInResult } from "./reference-columns.js";
import { referenceKey } from "./reference-key.js";
import { toComparedLine } from "./row-lines.js";
import { finishList, getStore, runOnEveryThread, runOnPartitions } from "./thread-store.js";

/** What a row takes in the Map beside its text. */
const BYTES_PER_ROW = 200;
const BYTES_PER_VALUE = 32;

/** One join to compute, as plain data. */
export interface JoinSpec {
  readonly how: JoinKind;
  readonly keys: Readonly<Record<Side, readonly number[]>>;
  readonly keyRules: Pair["keyRules"];
  readonly held: Side;
  /** Whether a streamed row gets only the first of its matches, as in a spreadsheet's lookup. */
  readonly firstMatchOnly: boolean;
  readonly sources: readonly Source[];
  readonly fill: string;
  readonly escapeFormulas: boolean;
  readonly looseNumbers: boolean;
}

/** A row with its position in its input. */
interface Placed {
  readonly row: Row;
  readonly position: number;
}

function otherSide(side: Side): Side {
  return side === "left" ? "right" : "left";
}

/** Whether a kind of join gives a side's row on its own. */
function givesAlone(how: JoinKind, side: Side, matched: boolean): boolean {
  if (matched) return how === (side === "left" ? "semi" : "right-semi");
  return how === side || how === "full" || how === (side === "left" ? "anti" : "right-anti");
}

/** A stored input row is its key and its values, each as JSON, with a tab between them. */
function readKey(line: string): string | null {
  return JSON.parse(line.slice(0, line.indexOf("\t")));
}

function readValues(line: string): Row {
  return JSON.parse(line.slice(line.indexOf("\t") + 1));
}

class MapJoin {
  readonly #spec: JoinSpec;
  readonly #output: PartitionWriter;
  readonly #map = new KeyMap<Placed>();
  /** The held rows that can match nothing. */
  readonly #keyless: Placed[] = [];
  /** 1 for each key that has matched, by its index. Threads that load the same rows can share it. */
  readonly #matched: Uint8Array;
  readonly #makesPairs: boolean;

  static async load(spec: JoinSpec, held: Partition, matched: Uint8Array, thread: Thread): Promise<MapJoin> {
    const join = new MapJoin(spec, matched, thread);
    const map = join.#map;
    for (const { lines, numbers } of readPartition(held)) {
      for (const [i, line] of lines.entries()) {
        const [key, placed] = [readKey(line), { row: readValues(line), position: numbers[2 * i] }];
        if (key === null) join.#keyless.push(placed);
        else map.add(key, placed);
      }
      await thread.pause();
    }
    if (spec.firstMatchOnly) for (const { values } of map.entries) values.sort((a, b) => a.position - b.position);
    return join;
  }

  private constructor(spec: JoinSpec, matched: Uint8Array, thread: Thread) {
    this.#spec = spec;
    this.#output = getStore(thread).writer("expected");
    this.#matched = matched;
    this.#makesPairs = sidesInResult(spec.how).length === 2;
  }

  #give(held: Placed | undefined, streamed: Placed | undefined): void {
    const { sources, fill, escapeFormulas, looseNumbers } = this.#spec;
    const [left, right] = this.#spec.held === "left" ? [held, streamed] : [streamed, held];
    const values = sources.map((source) => {
      if ("labels" in source) return source.labels[left && right ? "both" : left ? "left" : "right"];
      // Not destructured, since that is slow for each value of each row.
      for (const from of source.from) {
        const placed = from[0] === "left" ? left : right;
        if (placed) return asWritten(placed.row[from[1]], escapeFormulas);
      }
      return asWritten(fill, escapeFormulas);
    });
    const line = toComparedLine(values, looseNumbers);
    this.#output.add(line, line, left?.position ?? Infinity, right?.position ?? Infinity);
  }

  /** Joins one streamed row. Its values are read only if the result needs them. */
  lookUp(key: string | null, readRow: () => Row, position: number): void {
    const { how, held, firstMatchOnly } = this.#spec;
    const entry = key === null ? undefined : this.#map.get(key);
    if (entry) this.#matched[entry.index] = 1;
    if (givesAlone(how, otherSide(held), entry !== undefined)) this.#give(undefined, { row: readRow(), position });
    if (!entry || !this.#makesPairs) return;
    const streamed = { row: readRow(), position };
    for (const match of firstMatchOnly ? entry.values.slice(0, 1) : entry.values) this.#give(match, streamed);
  }

  /** After the last lookup on any thread: gives the held rows that stand on their own. */
  async giveHeldRows(thread: Thread): Promise<void> {
    const { how, held } = this.#spec;
    if (givesAlone(how, held, false)) for (const row of this.#keyless) this.#give(row, undefined);
    for (const { index, values } of this.#map.entries) {
      if (givesAlone(how, held, this.#matched[index] === 1)) for (const row of values) this.#give(row, undefined);
      if (index % 1024 === 0) await thread.pause();
    }
  }
}

function countLines(partition: Partition): number {
  return partition.reduce((sum, { count }) => sum + count, 0);
}

const partitionTask = defineCall(
  "partition by key",
  ({ spec, side, block }: { spec: JoinSpec; side: Side; block: Block }, thread) => {
    const writer = getStore(thread).writer(side === spec.held ? "held" : "streamed");
    let position = block.firstPosition;
    return parseBlock(block.text, block.format, (row) => {
      const key = referenceKey(row, spec.keys[side], spec.keyRules);
      writer.add(key ?? "", `${JSON.stringify(key)}\t${JSON.stringify(row.toArray())}`, position++, 0);
    });
  },
);

const joinPartitionsTask = defineCall(
  "join partitions",
  async ({ spec, pair, bytesPerRow }: { spec: JoinSpec; pair: Partition[]; bytesPerRow: number }, thread) => {
    const rules: SplitRules = {
      readKey: (line) => readKey(line) ?? "",
      fits: ([held]) => estimateHeapBytes(held, bytesPerRow) <= thread.budget.mapBytes,
    };
    for await (const [held, streamed] of splitToFit(pair, rules, getStore(thread).shelf, thread)) {
      const join = await MapJoin.load(spec, held, new Uint8Array(countLines(held)), thread);
      for (const { lines, numbers } of readPartition(streamed)) {
        for (const [i, line] of lines.entries()) join.lookUp(readKey(line), () => readValues(line), numbers[2 * i]);
        await thread.pause();
      }
      await join.giveHeldRows(thread);
    }
    return {};
  },
);

/** The thread's Map of the whole held side. */
function createWholeSide(): { join?: MapJoin } {
  return {};
}

const loadTask = defineCall(
  "load held side",
  async ({ spec, held, matched }: { spec: JoinSpec; held: Partition; matched: Uint8Array }, thread) => {
    thread.local(createWholeSide).join = await MapJoin.load(spec, held, matched, thread);
    return {};
  },
);

const lookUpTask = defineCall("look up block", ({ spec, block }: { spec: JoinSpec; block: Block }, thread) => {
  const join = thread.local(createWholeSide).join as MapJoin;
  const keyColumns = spec.keys[otherSide(spec.held)];
  let position = block.firstPosition;
  return parseBlock(block.text, block.format, (row) =>
    join.lookUp(referenceKey(row, keyColumns, spec.keyRules), () => row.toArray(), position++),
  );
});

const unloadTask = defineCall("unload held side", async (_input: undefined, thread) => {
  const whole = thread.local(createWholeSide);
  if (thread.index === 0) await whole.join?.giveHeldRows(thread);
  whole.join = undefined;
  return {};
});

/** The join's rows as lines, each with its positions in the left and the right input. The pool must not grow meanwhile. */
export async function mapJoin(
  spec: JoinSpec,
  inputs: Readonly<Record<Side, Relation>>,
  pool: ThreadPool,
): Promise<Partition[]> {
  const streamedSide = otherSide(spec.held);
  const partition = async (side: Side): Promise<Partition[]> => {
    for await (const _block of runOnBlocks(inputs[side], partitionTask, { spec, side }, pool));
    return finishList(side === spec.held ? "held" : "streamed", pool);
  };
  const held = await partition(spec.held);
  const bytesPerRow = BYTES_PER_ROW + BYTES_PER_VALUE * inputs[spec.held].columns.length;
  if (estimateHeapBytes(held.flat(), bytesPerRow) <= pool.budget.mapBytes) {
    const matched = new Uint8Array(new SharedArrayBuffer(countLines(held.flat())));
    await runOnEveryThread(loadTask, { spec, held: held.flat(), matched }, pool);
    for await (const _block of runOnBlocks(inputs[streamedSide], lookUpTask, { spec }, pool));
    await runOnEveryThread(unloadTask, undefined, pool);
  } else {
    const streamed = await partition(streamedSide);
    const jobs = held.map((each, index) => ({ spec, pair: [each, streamed[index]], bytesPerRow }));
    await runOnPartitions(joinPartitionsTask, jobs, "the Map join", pool);
  }
  return finishList("expected", pool);
}
