// Keeps a bounded sample of the differences, and pairs its missing rows with the extra rows that they became.
import fnv from "fnv-plus";
import type { Workspace } from "../runtime/workspace.js";
import { normaliseNumber } from "./reference-key.js";
import type { ChangedColumn } from "./report.js";
import type { Row } from "./row-lines.js";
import type { Difference, Tally } from "./tally.js";

const MAX_SAMPLE_ROWS = 50_000;
const MAX_SAMPLE_CHARACTERS = 4_000_000;
const ROWS_SHOWN = 5;
/** How many extra rows are tried for each value of a missing row. */
const MAX_CANDIDATES = 8;

export interface DifferenceSample {
  /** The very first of each kind, whether or not they are in the sample. */
  readonly first: Readonly<Record<"missing" | "extra", readonly Row[]>>;
  /** In their order. */
  readonly missing: readonly Difference[];
  readonly extra: readonly Difference[];
  readonly isWhole: boolean;
}

export interface RowPair {
  readonly expected: Row;
  readonly actual: Row;
  readonly count: number;
}

function byOrder({ order: a }: Difference, { order: b }: Difference): number {
  return a[0] === b[0] ? (a[1] === b[1] ? 0 : a[1] - b[1]) : a[0] - b[0];
}

function looseForm(value: string): string {
  return normaliseNumber(value) ?? value;
}

/** It samples by the value in `keyColumn`, so that a missing row and its changed twin are kept or dropped together. */
export async function sampleDifferences(
  tally: Tally,
  keyColumn: number,
  workspace: Workspace,
): Promise<DifferenceSample> {
  const first = { missing: [] as Difference[], extra: [] as Difference[] };
  const hash = ({ row }: Difference): number =>
    Math.imul(fnv.fast1a32(looseForm(row[keyColumn] ?? "")), 0x9e3779b1) >>> 0;
  const measure = ({ row }: Difference): number => row.reduce((sum, value) => sum + value.length + 8, 0);
  let [sample, size, limit] = [[] as Difference[], 0, 2 ** 32];
  for (const batch of tally.differences()) {
    for (const difference of batch) {
      const shown = first[difference.surplus < 0 ? "missing" : "extra"];
      if (shown.length < ROWS_SHOWN || byOrder(difference, shown[ROWS_SHOWN - 1]) < 0) {
        shown.push(difference);
        shown.sort(byOrder).splice(ROWS_SHOWN);
      }
      if (hash(difference) >= limit) continue;
      sample.push(difference);
      size += measure(difference);
    }
    while (sample.length > MAX_SAMPLE_ROWS || (size > MAX_SAMPLE_CHARACTERS && sample.length > 2)) {
      limit = Math.floor(limit / 2);
      sample = sample.filter((difference) => hash(difference) < limit);
      size = sample.reduce((sum, difference) => sum + measure(difference), 0);
    }
    await workspace.yieldToEventLoop();
  }
  return {
    first: { missing: first.missing.map(({ row }) => row), extra: first.extra.map(({ row }) => row) },
    missing: sample.filter(({ surplus }) => surplus < 0).sort(byOrder),
    extra: sample.filter(({ surplus }) => surplus > 0).sort(byOrder),
    isWhole: limit === 2 ** 32,
  };
}

/** Pairs each missing row with the extra row most like it, if at least half of their values are alike. */
export async function pairRows({ missing, extra }: DifferenceSample, workspace: Workspace): Promise<RowPair[]> {
  const candidates = extra.map(({ row, surplus }) => ({ row, forms: row.map(looseForm), copies: surplus }));
  const byValue = new Map<string, typeof candidates>();
  for (const candidate of candidates.toReversed()) {
    for (const [column, form] of candidate.forms.entries())
      byValue.get(`${column} ${form}`)?.push(candidate) ?? byValue.set(`${column} ${form}`, [candidate]);
  }
  const pairs: RowPair[] = [];
  for (const { row, surplus } of missing) {
    const forms = row.map(looseForm);
    // The rarest values lead to the likeliest twins.
    const lists = forms
      .map((form, column) => byValue.get(`${column} ${form}`) ?? [])
      .filter(({ length }) => length > 0);
    const tried = lists
      .sort((a, b) => a.length - b.length)
      .slice(0, MAX_CANDIDATES)
      .flatMap((list) => {
        while (list.at(-1)?.copies === 0) list.pop();
        return list.slice(-MAX_CANDIDATES).reverse();
      });
    let [best, bestScore] = [undefined as (typeof candidates)[number] | undefined, row.length / 2 - 0.25];
    for (const candidate of tried) {
      const score = candidate.copies > 0 ? forms.filter((form, column) => form === candidate.forms[column]).length : 0;
      if (score > bestScore) [best, bestScore] = [candidate, score];
    }
    if (best) {
      const count = Math.min(-surplus, best.copies);
      best.copies -= count;
      pairs.push({ expected: row, actual: best.row, count });
    }
    await workspace.yieldToEventLoop();
  }
  return pairs;
}

export function isSameNumber(a: string, b: string): boolean {
  return a !== b && looseForm(a) === looseForm(b);
}

/** For each column in which paired rows differ: how often, with the first example. */
export function countChanges(pairs: readonly RowPair[], names: readonly string[]): ChangedColumn[] {
  return names.flatMap((name, column) => {
    const changed = pairs.filter(({ expected, actual }) => expected[column] !== actual[column]);
    if (changed.length === 0) return [];
    const count = changed.reduce((sum, pair) => sum + pair.count, 0);
    return { name, count, example: { expected: changed[0].expected[column], actual: changed[0].actual[column] } };
  });
}
