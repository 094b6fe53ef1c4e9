// Finds out why a result differs. The differences suggest explanations, and each is tested by comparing again under it.
//
// A cause is claimed only if it leaves fewer differences, and adds neither missing nor extra rows.

import type { JoinKind, Pair, Side } from "../relation/pair.js";
import type { Attempt, Comparer, Comparison } from "./comparer.js";
import type { Lineup } from "./line-up.js";
import { sidesInResult } from "./reference-columns.js";
import type { Cause } from "./report.js";
import type { Row } from "./row-lines.js";
import type { DifferenceSample, RowPair } from "./sample-differences.js";
import { isSameNumber, pairRows, sampleDifferences } from "./sample-differences.js";

const NULL_MARKERS = ["\\N", "NULL", "null", "NA", "N/A", "NaN", "None"];

/** What the differences of one comparison look like. */
export interface Evidence {
  readonly comparison: Comparison;
  readonly sample: DifferenceSample;
  readonly pairs: readonly RowPair[];
}

interface Guess {
  readonly cause: Omit<Cause, "rows">;
  readonly attempt: Attempt;
}

export async function collectEvidence(comparison: Comparison, { pair, workspace }: Comparer): Promise<Evidence> {
  const sample = await sampleDifferences(comparison, findKeyPlaces(comparison.attempt, pair)[0] ?? 0, workspace);
  return { comparison, sample, pairs: await pairRows(sample, workspace) };
}

function isFiller(value: string, fill: string | undefined): boolean {
  return value === "" || value === fill || NULL_MARKERS.includes(value);
}

/** The places of the key's columns in a compared row. */
function findKeyPlaces({ lineup }: Attempt, pair: Pair): number[] {
  return lineup.compared.flatMap(({ source }, place) =>
    "from" in source && pair[source.from[0][0]].key.includes(source.from[0][1]) ? place : [],
  );
}

/** Whether every value that only `side` can give is empty, or could stand for an absent one. */
function lacksSide(row: Row, side: Side, { lineup, fill }: Attempt): boolean {
  return lineup.compared.every(
    ({ source }, place) =>
      !("from" in source) || source.from.some(([each]) => each !== side) || isFiller(row[place], fill),
  );
}

function guessKinds({ comparison: { attempt }, sample }: Evidence): JoinKind[] {
  const { how, lineup } = attempt;
  const uses = (side: Side): boolean =>
    lineup.compared.some(({ source }) => "from" in source && source.from.every(([each]) => each === side));
  const oneSided: JoinKind[] = [];
  if (!uses("right") && (lineup.missing.length > 0 || /^(semi|anti)/.test(how))) oneSided.push("semi", "anti");
  if (!uses("left") && (lineup.missing.length > 0 || how.startsWith("right-")))
    oneSided.push("right-semi", "right-anti");
  if (sidesInResult(how).length === 1) return oneSided.filter((kind) => kind !== how);

  const keeps = (side: Side): boolean => how === side || how === "full";
  const kind = (left: boolean, right: boolean): JoinKind =>
    left ? (right ? "full" : "left") : right ? "right" : "inner";
  /** Whether the rows of one side that have no match are wrongly there, or wrongly absent. */
  const isWrong = (side: Side, other: Side): boolean =>
    (keeps(side) ? sample.missing : sample.extra).some(({ row }) => lacksSide(row, other, attempt));
  const [left, right] = [isWrong("left", "right"), isWrong("right", "left")];
  const flips = [
    [left, right],
    [left, false],
    [false, right],
  ];
  const kinds = flips.map(([flipLeft, flipRight]) => kind(keeps("left") !== flipLeft, keeps("right") !== flipRight));
  return [...new Set([...kinds, ...oneSided])].filter((each) => each !== how);
}

/** Other ways to compare keys: each option turned on if rows are extra, and off if rows are missing. */
function guessKeyOptions(
  { comparison: { attempt }, sample, pairs }: Evidence,
  pair: Pair,
): Partial<Pair["keyRules"]>[] {
  const places = findKeyPlaces(attempt, pair);
  const keyParts = new Set(
    [...sample.missing, ...sample.extra].flatMap(({ row }) => places.map((place) => row[place])),
  );
  const { keyRules } = attempt;
  const guesses: Partial<Pair["keyRules"]>[] = [];
  const markers = [...new Set([...NULL_MARKERS, ...keyRules.nulls])].filter((marker) => keyParts.has(marker));
  const nulls = markers.some((marker) => keyRules.nulls.includes(marker))
    ? keyRules.nulls.filter((marker) => !markers.includes(marker))
    : [...keyRules.nulls, ...markers];
  if (keyParts.has("") || places.length === 0 || markers.some((marker) => keyRules.nulls.includes(marker)))
    guesses.push({ matchEmpty: !keyRules.matchEmpty });
  if (markers.length > 0) guesses.push({ nulls }, { nulls, matchEmpty: !keyRules.matchEmpty });
  // Rows that only have a changed value were matched as they should be.
  const wasMatchedAlike = ({ expected, actual }: RowPair): boolean =>
    (["left", "right"] as const).every(
      (side) => lacksSide(expected, side, attempt) === lacksSide(actual, side, attempt),
    );
  const changed = pairs.filter(wasMatchedAlike).length;
  const isAnti = attempt.how.endsWith("anti");
  const [matchesMore, matchesFewer] = (isAnti ? [sample.missing, sample.extra] : [sample.extra, sample.missing]).map(
    ({ length }) => length > changed,
  );
  const names = (["numeric", "ignoreCase", "trim", "normalize"] as const).filter((name) =>
    keyRules[name] ? matchesFewer : matchesMore,
  );
  return [...guesses, ...names.map((name) => ({ [name]: !keyRules[name] }))];
}

function* makeGuesses(evidence: Evidence, { pair, result }: Comparer, swapped: Lineup | undefined): Generator<Guess> {
  const { comparison, pairs } = evidence;
  const { attempt, totals } = comparison;
  const respelled = attempt.lineup.compared
    .filter((_, place) => pairs.some(({ expected, actual }) => isSameNumber(expected[place], actual[place])))
    .map(({ index }) => result.columns[index]);
  if (respelled.length > 0) {
    const cause = { kind: "number-spelling", options: { looseNumbers: true }, columns: respelled } as const;
    yield { cause, attempt: { ...attempt, looseNumbers: true } };
  }
  const filled = pairs.flatMap(({ expected, actual }) =>
    actual.filter((value, place) => expected[place] === "" && NULL_MARKERS.includes(value)),
  );
  if (filled.length > 0 && !attempt.fill)
    yield { cause: { kind: "fill", options: { fill: filled[0] } }, attempt: { ...attempt, fill: filled[0] } };
  if (swapped && attempt.lineup !== swapped && totals.missing > 0 && totals.extra > 0)
    yield { cause: { kind: "swapped-columns" }, attempt: { ...attempt, lineup: swapped } };
  for (const how of guessKinds(evidence))
    yield { cause: { kind: "join-kind", options: { how } }, attempt: { ...attempt, how } };
  for (const options of guessKeyOptions(evidence, pair)) {
    const kind = "nulls" in options || "matchEmpty" in options ? "empty-keys" : "key-comparison";
    const tried = { ...attempt, keyRules: { ...attempt.keyRules, ...options } };
    yield { cause: { kind, options }, attempt: tried };
    // A tool that reads keys as numbers also writes them as numbers.
    if (options.numeric && !attempt.looseNumbers)
      yield { cause: { kind, options: { ...options, looseNumbers: true } }, attempt: { ...tried, looseNumbers: true } };
  }
  if (totals.missing > totals.extra && !attempt.firstMatchIn && sidesInResult(attempt.how).length === 2) {
    for (const side of ["right", "left"] as const)
      yield { cause: { kind: "first-match", side }, attempt: { ...attempt, firstMatchIn: side } };
  }
}

/** The causes that the counts show by themselves. */
function readCounts({ totals }: Comparison): Cause[] {
  const { missing, extra, repeated, merged, rowsWithCopies, firstMissing, lastPresent } = totals;
  const causes: Cause[] = repeated > 0 ? [{ kind: "repeated-rows", rows: repeated }] : [];
  // In the order of one input, every missing row comes after every row that is there. The last row may be cut in two.
  const endsEarly = [0, 1].some((side) => firstMissing[side] < Infinity && firstMissing[side] >= lastPresent[side]);
  if (endsEarly && extra <= 1 && missing > extra) causes.push({ kind: "cut-short", rows: missing + extra - repeated });
  else if (merged > 0 && rowsWithCopies === 0) causes.push({ kind: "distinct-rows", rows: merged });
  return causes;
}

export async function findCauses(first: Evidence, comparer: Comparer, swapped: Lineup | undefined): Promise<Cause[]> {
  const causes: Cause[] = [];
  for (let evidence = first; ; ) {
    const { comparison } = evidence;
    const counted = readCounts(comparison);
    const countedRows = counted.reduce((sum, { rows }) => sum + rows, 0);
    // Copies that were added or dropped need no other explanation. Lost rows at the end may have a better one.
    if (countedRows === comparison.differing && counted.every(({ kind }) => kind !== "cut-short"))
      return [...causes, ...counted];
    let best: { readonly cause: Cause; readonly evidence: Evidence } | undefined;
    for (const { cause, attempt } of makeGuesses(evidence, comparer, swapped)) {
      const tried = await comparer.compare(attempt);
      const rows = comparison.differing - tried.differing;
      const addsNone =
        tried.totals.missing <= comparison.totals.missing && tried.totals.extra <= comparison.totals.extra;
      if (!addsNone || rows <= (best?.cause.rows ?? 0)) continue;
      if (tried.differing === 0) return [...causes, { ...cause, rows }];
      best = { cause: { ...cause, rows }, evidence: await collectEvidence(tried, comparer) };
    }
    if (!best || countedRows === comparison.differing) return [...causes, ...counted];
    causes.push(best.cause);
    evidence = best.evidence;
  }
}
