import { getHeapStatistics } from "node:v8";
import type { Workspace } from "../runtime/workspace.js";
import type { Row, RowBatches } from "./read-rows.js";
import type { ReferenceJoin } from "./reference-join.js";
import type { ValidationReport } from "./report.js";
import { Tally, type TallyEntry } from "./tally.js";

const ROWS_SHOWN = 5;

export interface Result {
  readonly columns: Row;
  readonly rows: RowBatches;
}

class Difference {
  count = 0;
  #first: TallyEntry[] = [];

  add(entry: TallyEntry): void {
    this.count += Math.abs(entry[1]);
    if (this.#first.length === ROWS_SHOWN && entry[2] > this.#first[ROWS_SHOWN - 1][2]) return;
    this.#first = [...this.#first, entry].sort((a, b) => a[2] - b[2]).slice(0, ROWS_SHOWN);
  }

  read(): ValidationReport["missing"] {
    return { count: this.count, first: this.#first.map(([row]) => JSON.parse(row)) };
  }
}

/** Compares a result with the Map join as multisets. `onExpected` hears each of the Map join's rows. */
export async function compare(
  reference: ReferenceJoin,
  result: Result,
  workspace: Workspace,
  onExpected?: (row: Row) => void,
): Promise<ValidationReport> {
  // The Map and the tally fill together, and the heap needs as much again for garbage.
  const room = Math.min(workspace.memory, getHeapStatistics().heap_size_limit) / 4;
  const tally = new Tally(room, workspace);
  let expectedRows = 0;
  let actualRows = 0;
  const onRow = (row: Row): void => {
    tally.add(JSON.stringify(row), 1, expectedRows++);
    onExpected?.(row);
  };
  await reference.run(onRow, room, workspace);
  for await (const rows of result.rows)
    for (const row of rows) tally.add(JSON.stringify(row), -1, expectedRows + actualRows++);

  const [missing, extra] = [new Difference(), new Difference()];
  await tally.differences((entry) => (entry[1] > 0 ? missing : extra).add(entry));
  return {
    ok: missing.count === 0 && extra.count === 0 && reference.columns.length === result.columns.length,
    expectedColumns: reference.columns,
    actualColumns: result.columns,
    expectedRows,
    actualRows,
    missing: missing.read(),
    extra: extra.read(),
  };
}
