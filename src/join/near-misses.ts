// Explains keys that look as if they were meant to match, from the first rows of each input.
import type { Relation } from "../csv/relation.js";
import type { Pair } from "../csv/relation-pair.js";
import { canonicalPart, type KeyRules } from "../filters/key-options.js";
import { show } from "../printable.js";

const LOOSENINGS = [
  { rule: "trim", flag: "--trim", difference: "spaces" },
  { rule: "ignoreCase", flag: "--ignore-case", difference: "case" },
  { rule: "numeric", flag: "--numeric", difference: "number spelling" },
  { rule: "normalize", flag: "--normalize", difference: "Unicode normal form" },
] as const;

const KEYS_SHOWN = 3;

type Key = readonly string[];
/** Whole keys, as the rules compare them. */
type Comparer = (key: Key) => string | undefined;

export function sampleKeys(relation: Relation): Key[] {
  return relation.sample.map((row) => relation.key.map((column) => row[column] ?? ""));
}

function comparer(rules: KeyRules): Comparer {
  return (key) => {
    const parts = key.map((part) => canonicalPart(part, rules));
    return parts.includes("") && !rules.matchEmpty ? undefined : parts.join("\0");
  };
}

function showKey(key: Key): string {
  return key.length === 1 ? show(key[0]) : `(${key.map(show).join(", ")})`;
}

function loosened(rules: KeyRules, by: readonly (typeof LOOSENINGS)[number][]): Comparer {
  return comparer({ ...rules, ...Object.fromEntries(by.map(({ rule }) => [rule, true])) });
}

/** Names one pair of keys that would match under more options, neither of which has an exact match in the samples. */
export function explainNearMiss(
  { left, right, keyRules }: Pair,
  leftKeys: readonly Key[],
  rightKeys: readonly Key[],
): string | undefined {
  const open = LOOSENINGS.filter(({ rule }) => !keyRules[rule]);
  const [exact, loose] = [comparer(keyRules), loosened(keyRules, open)];
  const lonely = (keys: readonly Key[], others: readonly Key[]): Key[] => {
    const matches = new Set(others.map(exact)).add(undefined);
    return keys.filter((key) => !matches.has(exact(key)));
  };
  const lefts = new Map(
    lonely(leftKeys, rightKeys)
      .reverse()
      .map((key) => [loose(key), key]),
  );
  lefts.delete(undefined);
  const rightKey = lonely(rightKeys, leftKeys).find((key) => lefts.has(loose(key)));
  if (!rightKey) return undefined;
  const leftKey = lefts.get(loose(rightKey)) as Key;
  const needed = open.filter((each) => {
    const without = loosened(
      keyRules,
      open.filter((other) => other !== each),
    );
    return without(leftKey) !== without(rightKey);
  });
  const causes = needed.length > 0 ? needed : open;
  return (
    `${showKey(leftKey)} in ${left.name} and ${showKey(rightKey)} in ${right.name} differ only in ` +
    `${causes.map(({ difference }) => difference).join(" and ")}; to match such keys, add ${causes.map(({ flag }) => flag).join(" ")}`
  );
}

export function describeNoMatch({ left, right }: Pair): string | undefined {
  if (left.sample.length === 0 || right.sample.length === 0) return undefined;
  const some = (relation: Relation): string =>
    [...new Set(sampleKeys(relation).map(showKey))].slice(0, KEYS_SHOWN).join(", ");
  return `no keys matched: ${left.name} has ${some(left)}, and ${right.name} has ${some(right)}`;
}
