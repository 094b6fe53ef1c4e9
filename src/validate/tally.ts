// Compares two multisets of rows. Equal rows fall in the same partition, where one Map counts each side's copies.

import type { Side } from "../relation/pair.js";
import type { Relation } from "../relation/relation.js";
import type { Thread } from "../runtime/task.js";
import { defineCall } from "../runtime/task.js";
import type { ThreadPool } from "../runtime/thread-pool.js";
import { normaliseNumbers } from "./expected-lines.js";
import type { KeyEntry } from "./key-map.js";
import { KeyMap } from "./key-map.js";
import type { JoinSpec } from "./map-join.js";
import { parseBlock } from "./parse-block.js";
import type { Partition, SplitRules } from "./partitions.js";
import { estimateHeapBytes, readPartition, splitToFit } from "./partitions.js";
import type { Block } from "./read-blocks.js";
import { runOnBlocks } from "./read-blocks.js";
import type { Row } from "./row-lines.js";
import { fromLine, toLine } from "./row-lines.js";
import { finishList, getStore, runOnPartitions } from "./thread-store.js";

const BYTES_PER_LINE = 150;

/** What the counting showed. Positions are those in the left and in the right input. */
export interface Totals {
  expectedRows: number;
  actualRows: number;
  missing: number;
  extra: number;
  /** Extra copies of rows that do belong. */
  repeated: number;
  /** Missing copies of rows that are there once. */
  merged: number;
  /** Rows that are there more than once. */
  rowsWithCopies: number;
  /** Empty rows at the result's end that turned out to be a spreadsheet's. */
  emptyRowsIgnored: number;
  /** Among the rows that should be there once. */
  firstMissing: [number, number];
  lastPresent: [number, number];
}

/** A row whose counts differ. `surplus` is negative for a missing row. */
export interface Difference {
  readonly row: Row;
  readonly surplus: number;
  /** Sorts missing rows as the join would give them, and extra rows as the result has them. */
  readonly order: readonly [number, number];
}

/** Its key is a row's line. */
interface Entry extends KeyEntry {
  expected: number;
  actual: number;
  left: number;
  right: number;
  /** Its first position in the result. */
  position: number;
}

interface TallyInput {
  /** The expected rows and the actual ones. */
  readonly pair: readonly Partition[];
  readonly held: Side;
  readonly emptyTail: { readonly line: string; readonly rows: number };
}

function emptyTotals(): Totals {
  const counts = { expectedRows: 0, actualRows: 0, missing: 0, extra: 0, repeated: 0, merged: 0, rowsWithCopies: 0 };
  return { ...counts, emptyRowsIgnored: 0, firstMissing: [Infinity, Infinity], lastPresent: [-1, -1] };
}

function newEntry(line: string): Entry {
  return { key: line, next: undefined, expected: 0, actual: 0, left: Infinity, right: Infinity, position: Infinity };
}

async function countRows([expected, actual]: readonly Partition[], thread: Thread): Promise<Entry[]> {
  const map = new KeyMap<Entry>();
  const find = (line: string, hash: number): Entry => map.get(line, hash) ?? map.add(newEntry(line), hash);
  for (const { lines, numbers, hashes } of readPartition(expected)) {
    for (let i = 0; i < lines.length; i++) {
      const entry = find(lines[i], hashes[i]);
      entry.expected++;
      entry.left = Math.min(entry.left, numbers[2 * i]);
      entry.right = Math.min(entry.right, numbers[2 * i + 1]);
    }
    await thread.pause();
  }
  for (const { lines, numbers, hashes } of readPartition(actual)) {
    for (let i = 0; i < lines.length; i++) {
      const entry = find(lines[i], hashes[i]);
      entry.actual++;
      entry.position = Math.min(entry.position, numbers[2 * i]);
    }
    await thread.pause();
  }
  return map.entries;
}

function addEntry(totals: Totals, { expected, actual, left, right }: Entry): void {
  totals.expectedRows += expected;
  totals.actualRows += actual;
  totals.missing += Math.max(0, expected - actual);
  totals.extra += Math.max(0, actual - expected);
  if (expected > 0 && actual > expected) totals.repeated += actual - expected;
  if (actual === 1 && expected > 1) totals.merged += expected - 1;
  if (actual > 1) totals.rowsWithCopies++;
  if (expected !== 1) return;
  const [bounds, pick] = actual === 0 ? [totals.firstMissing, Math.min] : [totals.lastPresent, Math.max];
  bounds[0] = pick(bounds[0], left);
  bounds[1] = pick(bounds[1], right);
}

const tallyTask = defineCall("tally rows", async ({ pair, held, emptyTail }: TallyInput, thread) => {
  const store = getStore(thread);
  const totals = emptyTotals();
  const rules: SplitRules = {
    fits: (partitions) => estimateHeapBytes(partitions.flat(), BYTES_PER_LINE) <= thread.budget.mapBytes,
  };
  for await (const group of splitToFit(pair, rules, store.shelf, thread)) {
    for (const entry of await countRows(group, thread)) {
      if (entry.key === emptyTail.line) {
        totals.emptyRowsIgnored = Math.min(emptyTail.rows, Math.max(0, entry.actual - entry.expected));
        entry.actual -= totals.emptyRowsIgnored;
      }
      addEntry(totals, entry);
      const surplus = entry.actual - entry.expected;
      if (surplus === 0) continue;
      const inJoin = held === "left" ? [entry.right, entry.left] : [entry.left, entry.right];
      const [first, second] = surplus > 0 ? [entry.position, 0] : inJoin;
      store.writer("differences").add(`${surplus} ${entry.key}`, first, second);
    }
  }
  return totals;
});

const resultTask = defineCall(
  "partition result",
  ({ columns, looseNumbers, block }: { columns: readonly number[]; looseNumbers: boolean; block: Block }, thread) => {
    const writer = getStore(thread).writer("actual");
    let [rows, emptyAtEnd] = [0, 0];
    const outcome = parseBlock(block.text, block.format, (row) => {
      const line = row.toLine(columns);
      writer.add(looseNumbers ? normaliseNumbers(line) : line, block.firstPosition + rows++, 0);
      emptyAtEnd = row.get(0) === "" && row.toArray().every((value) => value === "") ? emptyAtEnd + 1 : 0;
    });
    return { ...outcome, rows, emptyAtEnd };
  },
);

export interface ResultRows {
  readonly relation: Relation;
  /** The columns to compare, in the order of the spec's sources. */
  readonly columns: readonly number[];
  /** Whether empty rows at its end may be a spreadsheet's leftovers. */
  readonly mayHaveEmptyTail: boolean;
}

export interface Tally {
  readonly totals: Totals;
  /** In no order. They can be read until the pool's next comparison. */
  differences(): Generator<Difference[]>;
}

/** Compares a result with the rows that `mapJoin` gave for `spec`. */
export async function tally(
  expected: readonly Partition[],
  spec: JoinSpec,
  result: ResultRows,
  pool: ThreadPool,
): Promise<Tally> {
  const { relation, columns, mayHaveEmptyTail } = result;
  let emptyRows = 0;
  for await (const block of runOnBlocks(relation, resultTask, { columns, looseNumbers: spec.looseNumbers }, pool))
    emptyRows = block.emptyAtEnd + (block.emptyAtEnd === block.rows ? emptyRows : 0);
  const emptyTail = { line: toLine(columns.map(() => "")), rows: mayHaveEmptyTail ? emptyRows : 0 };
  const actual = await finishList("actual", pool);

  const totals = emptyTotals();
  const jobs = expected.map((each, index) => ({ pair: [each, actual[index]], held: spec.held, emptyTail }));
  for (const { firstMissing, lastPresent, ...counts } of await runOnPartitions(
    tallyTask,
    jobs,
    "both sets of rows",
    pool,
  )) {
    for (const name of Object.keys(counts) as (keyof typeof counts)[]) totals[name] += counts[name];
    for (const side of [0, 1]) {
      totals.firstMissing[side] = Math.min(totals.firstMissing[side], firstMissing[side]);
      totals.lastPresent[side] = Math.max(totals.lastPresent[side], lastPresent[side]);
    }
  }
  const differences = (await finishList("differences", pool)).flat();
  return {
    totals,
    *differences(): Generator<Difference[]> {
      for (const { lines, numbers } of readPartition(differences)) {
        yield lines.map((line, i) => {
          const [surplus, row] = [Number.parseInt(line, 10), fromLine(line.slice(line.indexOf(" ") + 1))];
          return { row, surplus, order: [numbers[2 * i], numbers[2 * i + 1]] };
        });
      }
    },
  };
}
