// Explains keys that look as if they were meant to match, from a bounded sample of each input.

import type { Message } from "../base/message.js";
import { joinMessages, message, option } from "../base/message.js";
import { show } from "../base/printable.js";
import { parseLines } from "../csv/write.js";
import { digest, sharedHasher } from "../kernel/filter-kernel.js";
import { keyBytes } from "../keys/key.js";
import { canonicalPart, type KeyRules } from "../keys/key-options.js";
import { PLAIN_FORMAT } from "../relation/dialect.js";
import type { Pair, Side } from "../relation/pair.js";
import type { Relation } from "../relation/relation.js";
import { scanLines } from "../scan/collect.js";
import { BlockFilter } from "../scan/key-filter.js";
import type { RelationScanner } from "../scan/scan-relation.js";

const LOOSENINGS = [
  { rule: "trim", difference: "spaces" },
  { rule: "ignoreCase", difference: "case" },
  { rule: "numeric", difference: "number spelling" },
  { rule: "normalize", difference: "Unicode normal form" },
] as const;

const KEYS_SHOWN = 3;
const BUILD_ROWS_SEARCHED = 50_000;
const MAX_LOOKALIKES = 2000;
/** A whole number or lower-case ASCII. Two such keys that differ do so under every option. */
const PLAIN = /^(?:0|-?[1-9]\d*|(?![+-]?[\d.]+(?:e[+-]?\d+)?$)[!-@[-~]*)$/;

type Key = readonly string[];
type Loosening = (typeof LOOSENINGS)[number];

function sampleKeys(relation: Relation): Key[] {
  return relation.sample.map((row) => relation.key.map((column) => row[column] ?? ""));
}

function loosened(rules: KeyRules, by: readonly Loosening[]): KeyRules {
  return { ...rules, ...Object.fromEntries(by.map(({ rule }) => [rule, true])) };
}

/** A whole key as the rules compare it, or undefined if it matches nothing. */
function compared(key: Key, rules: KeyRules): string | undefined {
  const parts = key.map((part) => canonicalPart(part, rules));
  return parts.includes("") && !rules.matchEmpty ? undefined : parts.join("\0");
}

function showKey(key: Key): string {
  return key.length === 1 ? show(key[0]) : `(${key.map(show).join(", ")})`;
}

/** The keys among the build side's first rows that may equal one of `keys` under `rules`. */
async function lookalikes(
  build: Relation,
  keys: readonly Key[],
  rules: KeyRules,
  scanner: RelationScanner,
): Promise<Key[]> {
  const filter = BlockFilter.sizedFor(rules, keys.length, 0.0001, Infinity);
  for (const key of keys) {
    sharedHasher().hashBytes(keyBytes(key, rules), 0);
    filter.addHashes(new Uint8Array(digest.buffer));
  }
  const selection = { keys: filter.share(), columns: build.key, format: PLAIN_FORMAT };
  const found: Key[] = [];
  for await (const { firstRow, rows, messages } of scanLines(scanner, build, selection, "finish")) {
    for await (const { bytes } of messages) {
      for (const fields of parseLines(bytes)) if (found.push(fields) === MAX_LOOKALIKES) return found;
    }
    if (firstRow + rows >= BUILD_ROWS_SEARCHED) break;
  }
  return found;
}

/** A key from each side that match only loosely, and of which the probe side's has no exact match in the samples. */
function findNearMiss(
  buildKeys: readonly Key[],
  probeKeys: readonly Key[],
  exact: KeyRules,
  loose: KeyRules,
): [Key, Key] | undefined {
  const matches = new Set(buildKeys.map((key) => compared(key, exact))).add(undefined);
  const byLooseForm = new Map(buildKeys.toReversed().map((key) => [compared(key, loose), key]));
  byLooseForm.delete(undefined);
  const probeKey = probeKeys.find((key) => !matches.has(compared(key, exact)) && byLooseForm.has(compared(key, loose)));
  return probeKey && [byLooseForm.get(compared(probeKey, loose)) as Key, probeKey];
}

export async function explainNearMiss(
  pair: Pair,
  buildSide: Side,
  buildRows: number,
  scanner: RelationScanner,
): Promise<Message | undefined> {
  const [build, probe] = buildSide === "left" ? [pair.left, pair.right] : [pair.right, pair.left];
  const open = LOOSENINGS.filter(({ rule }) => !pair.keyRules[rule]);
  const loose = loosened(pair.keyRules, open);
  const [sampled, probeKeys] = [sampleKeys(build), sampleKeys(probe)];
  if (open.length === 0 || [...sampled, ...probeKeys].flat().every((part) => PLAIN.test(part))) return undefined;
  const buildKeys = buildRows > sampled.length ? await lookalikes(build, probeKeys, loose, scanner) : sampled;
  const miss = findNearMiss(buildKeys, probeKeys, pair.keyRules, loose);
  if (!miss) return undefined;
  const needed = open.filter((each) => {
    const without = loosened(
      pair.keyRules,
      open.filter((other) => other !== each),
    );
    return compared(miss[0], without) !== compared(miss[1], without);
  });
  const causes = needed.length > 0 ? needed : open;
  const keys = `${showKey(miss[0])} in ${build.name} and ${showKey(miss[1])} in ${probe.name}`;
  const differences = causes.map(({ difference }) => difference).join(" and ");
  const options = joinMessages(
    causes.map(({ rule }) => option(rule, true)),
    " ",
  );
  return message`${keys} differ only in ${differences}; to match such keys, add ${options}`;
}

export function describeNoMatch({ left, right }: Pair): string | undefined {
  if (left.sample.length === 0 || right.sample.length === 0) return undefined;
  const some = (relation: Relation): string =>
    [...new Set(sampleKeys(relation).map(showKey))].slice(0, KEYS_SHOWN).join(", ");
  return `no keys matched: ${left.name} has ${some(left)}, and ${right.name} has ${some(right)}`;
}
