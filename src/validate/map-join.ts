// The reference join: a plain Map of one side's rows, which the other side's rows are looked up in.
//
// The held side is first put in partitions by key. If all of them fit in one Map, every thread makes that Map and takes
// blocks of the streamed side. Otherwise the streamed side is partitioned too, and each job joins one pair of partitions.

import type { JoinKind, Pair, Side } from "../relation/pair.js";
import type { Relation } from "../relation/relation.js";
import type { Thread } from "../runtime/task.js";
import { defineCall } from "../runtime/task.js";
import type { ThreadPool } from "../runtime/thread-pool.js";
import type { LineMaker, LineRules } from "./expected-lines.js";
import { createLineMaker } from "./expected-lines.js";
import type { KeyEntry } from "./key-map.js";
import { hashKey, KeyMap } from "./key-map.js";
import { parseBlock } from "./parse-block.js";
import type { Partition, PartitionWriter, SplitRules } from "./partitions.js";
import { estimateHeapBytes, readPartition, splitToFit } from "./partitions.js";
import type { Block } from "./read-blocks.js";
import { runOnBlocks } from "./read-blocks.js";
import { sidesInResult } from "./reference-columns.js";
import { referenceKey } from "./reference-key.js";
import type { LineSource } from "./row-lines.js";
import { readKey, StoredRow, storeRow } from "./stored-row.js";
import { finishList, getStore, runOnEveryThread, runOnPartitions } from "./thread-store.js";

/** What a row takes in the Map beside its text. */
const BYTES_PER_ROW = 350;

/** One join to compute, as plain data. */
export interface JoinSpec extends LineRules {
  readonly how: JoinKind;
  readonly keys: Readonly<Record<Side, readonly number[]>>;
  readonly keyRules: Pair["keyRules"];
  readonly held: Side;
  /** Whether a streamed row gets only the first of its matches, as in a spreadsheet's lookup. */
  readonly firstMatchOnly: boolean;
}

function otherSide(side: Side): Side {
  return side === "left" ? "right" : "left";
}

/** Whether a kind of join gives a side's row on its own. */
function givesAlone(how: JoinKind, side: Side, matched: boolean): boolean {
  if (matched) return how === (side === "left" ? "semi" : "right-semi");
  return how === side || how === "full" || how === (side === "left" ? "anti" : "right-anti");
}

interface HeldKey extends KeyEntry {
  /** Counts the keys in the order in which they were added. */
  readonly index: number;
  readonly rows: StoredRow[];
}

class MapJoin {
  readonly #spec: JoinSpec;
  readonly #output: PartitionWriter;
  readonly #map = new KeyMap<HeldKey>();
  /** The held rows that can match nothing. */
  readonly #keyless: StoredRow[] = [];
  /** 1 for each key that has matched, by its index. Threads that load the same rows can share it. */
  readonly #matched: Uint8Array;
  readonly #makesPairs: boolean;
  readonly #makeLine: LineMaker;

  static async load(spec: JoinSpec, held: Partition, matched: Uint8Array, thread: Thread): Promise<MapJoin> {
    const join = new MapJoin(spec, matched, thread);
    for (const { lines, numbers } of readPartition(held)) {
      for (const [i, line] of lines.entries()) {
        const [key, row] = [readKey(line), new StoredRow(line, numbers[2 * i])];
        if (key === null) join.#keyless.push(row);
        else join.#hold(key, row);
      }
      await thread.pause();
    }
    if (spec.firstMatchOnly) for (const { rows } of join.#map.entries) rows.sort((a, b) => a.position - b.position);
    return join;
  }

  private constructor(spec: JoinSpec, matched: Uint8Array, thread: Thread) {
    this.#spec = spec;
    this.#output = getStore(thread).writer("expected");
    this.#matched = matched;
    this.#makesPairs = sidesInResult(spec.how).length === 2;
    this.#makeLine = createLineMaker(spec);
  }

  #hold(key: string, row: StoredRow): void {
    const hash = hashKey(key);
    const entry = this.#map.get(key, hash);
    if (entry) entry.rows.push(row);
    else this.#map.add({ key, next: undefined, index: this.#map.entries.length, rows: [row] }, hash);
  }

  #give(held: StoredRow | undefined, streamed?: LineSource, streamedPosition = Infinity): void {
    const heldPosition = held?.position ?? Infinity;
    if (this.#spec.held === "left") this.#output.add(this.#makeLine(held, streamed), heldPosition, streamedPosition);
    else this.#output.add(this.#makeLine(streamed, held), streamedPosition, heldPosition);
  }

  /** Joins one streamed row. Its values are read only if the result needs them. */
  lookUp(key: string | null, row: LineSource, position: number): void {
    const { how, held, firstMatchOnly } = this.#spec;
    const entry = key === null ? undefined : this.#map.get(key, hashKey(key));
    if (entry) this.#matched[entry.index] = 1;
    if (givesAlone(how, otherSide(held), entry !== undefined)) this.#give(undefined, row, position);
    if (!entry || !this.#makesPairs) return;
    for (const match of firstMatchOnly ? entry.rows.slice(0, 1) : entry.rows) this.#give(match, row, position);
  }

  /** After the last lookup on any thread: gives the held rows that stand on their own. */
  async giveHeldRows(thread: Thread): Promise<void> {
    const { how, held } = this.#spec;
    if (givesAlone(how, held, false)) for (const row of this.#keyless) this.#give(row);
    for (const { index, rows } of this.#map.entries) {
      if (givesAlone(how, held, this.#matched[index] === 1)) for (const row of rows) this.#give(row);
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
    const columns = [...block.format.fieldOfColumn.keys()];
    let position = block.firstPosition;
    return parseBlock(block.text, block.format, (row) => {
      const key = referenceKey(row, spec.keys[side], spec.keyRules);
      writer.add(storeRow(key, row.toLine(columns)), position++, 0, key ?? "");
    });
  },
);

const joinPartitionsTask = defineCall(
  "join partitions",
  async ({ spec, pair }: { spec: JoinSpec; pair: Partition[] }, thread) => {
    const rules: SplitRules = {
      readKey: (line) => readKey(line) ?? "",
      fits: ([held]) => estimateHeapBytes(held, BYTES_PER_ROW) <= thread.budget.mapBytes,
    };
    for await (const [held, streamed] of splitToFit(pair, rules, getStore(thread).shelf, thread)) {
      const join = await MapJoin.load(spec, held, new Uint8Array(countLines(held)), thread);
      for (const { lines, numbers } of readPartition(streamed)) {
        for (const [i, line] of lines.entries())
          join.lookUp(readKey(line), new StoredRow(line, numbers[2 * i]), numbers[2 * i]);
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
    join.lookUp(referenceKey(row, keyColumns, spec.keyRules), row, position++),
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
  if (estimateHeapBytes(held.flat(), BYTES_PER_ROW) <= pool.budget.mapBytes) {
    const matched = new Uint8Array(new SharedArrayBuffer(countLines(held.flat())));
    await runOnEveryThread(loadTask, { spec, held: held.flat(), matched }, pool);
    for await (const _block of runOnBlocks(inputs[streamedSide], lookUpTask, { spec }, pool));
    await runOnEveryThread(unloadTask, undefined, pool);
  } else {
    const streamed = await partition(streamedSide);
    const jobs = held.map((each, index) => ({ spec, pair: [each, streamed[index]] }));
    await runOnPartitions(joinPartitionsTask, jobs, "the Map join", pool);
  }
  return finishList("expected", pool);
}
