// The join's rules for columns and kinds, stated once more in their plainest form.

import { OptionError } from "../base/errors.js";
import { message, option } from "../base/message.js";
import { isFormula } from "../csv/write.js";
import { findColumns } from "../relation/columns.js";
import type { Pair, Side } from "../relation/pair.js";
import type { Relation } from "../relation/relation.js";
import type { Workspace } from "../runtime/workspace.js";
import { type KeyedRow, mapJoin } from "./map-join.js";
import { type Row, readRows } from "./read-rows.js";
import { referenceKey } from "./reference-key.js";

function withoutKey(row: Row, relation: Relation): string[] {
  return row.filter((_, column) => !relation.key.includes(column));
}

function allColumns({ left, right, how }: Pair): Row {
  if (how === "semi" || how === "anti") return left.columns;
  if (how === "right-semi" || how === "right-anti") return right.columns;
  const names = [...left.columns, ...withoutKey(right.columns, right)];
  const [leftNames, used] = [new Set(left.columns), new Set(names)];
  for (let index = left.columns.length; index < names.length; index++) {
    const name = names[index];
    if (!leftNames.has(name)) continue;
    for (let count = 1; used.has(names[index]); count++) names[index] = `${name}_right${count === 1 ? "" : count}`;
    used.add(names[index]);
  }
  return names;
}

/** The row that one side's row gives on its own, if any. */
function alone({ left, right, how }: Pair, side: Side, row: Row, matched: boolean): Row | undefined {
  if (how === `${side === "left" ? "" : "right-"}${matched ? "semi" : "anti"}`) return row;
  if (matched || (how !== side && how !== "full")) return undefined;
  if (side === "left") return [...row, ...withoutKey(right.columns, right).fill("")];
  return [
    ...left.columns.map((_, column) => row[right.key[left.key.indexOf(column)]] ?? ""),
    ...withoutKey(row, right),
  ];
}

async function* keyed(pair: Pair, side: Side, workspace: Workspace): AsyncGenerator<KeyedRow[]> {
  for await (const rows of readRows(pair[side], workspace)) {
    yield rows.map((row) => [referenceKey(row, pair[side].key, pair.keyRules), row]);
  }
}

export class ReferenceJoin {
  readonly columns: Row;
  readonly #pair: Pair;
  readonly #selected: readonly number[] | undefined;

  constructor(pair: Pair) {
    const all = allColumns(pair);
    this.#pair = pair;
    this.#selected =
      pair.select &&
      findColumns(
        all,
        pair.select,
        (reason) => new OptionError(message`${option("select")} picks among the result's columns: ${reason}`),
      );
    this.columns = this.#finish(all);
  }

  #finish(row: Row): Row {
    const values = this.#selected?.map((column) => row[column]) ?? row;
    return this.#pair.format.escapeFormulas ? values.map((value) => (isFormula(value) ? `'${value}` : value)) : values;
  }

  /** Calls `onRow` with each row of the result, in no promised order. */
  run(onRow: (row: Row) => void, room: number, workspace: Workspace): Promise<void> {
    const pair = this.#pair;
    const [held, streamed]: Side[] =
      (pair.left.size ?? Infinity) <= (pair.right.size ?? Infinity) ? ["left", "right"] : ["right", "left"];
    const makesPairs = ["inner", "left", "right", "full"].includes(pair.how);
    const give = (row: Row | undefined): void => row && onRow(this.#finish(row));
    const listener = {
      held: (row: Row, matched: boolean): void => give(alone(pair, held, row, matched)),
      streamed: (row: Row, matches: readonly Row[]): void => {
        give(alone(pair, streamed, row, matches.length > 0));
        for (const match of makesPairs ? matches : []) {
          const [left, right] = held === "left" ? [match, row] : [row, match];
          give([...left, ...withoutKey(right, pair.right)]);
        }
      },
    };
    return mapJoin(keyed(pair, held, workspace), keyed(pair, streamed, workspace), listener, room, workspace);
  }
}
