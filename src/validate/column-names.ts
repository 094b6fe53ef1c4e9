// Tells which input column each of a result's names stands for, as other tools name and order their columns.
//
// Only names and order are used. Values never choose between two clashing columns, or swapped values would pass.

import type { Pair, Side } from "../relation/pair.js";
import { asWritten } from "./reference-columns.js";

/** An input's column. */
export type InputColumn = readonly [Side, column: number];

/** `_1`, `2`, `:1`, `_x`, `.y`, `_right` and the like; and `l.`, `left_`, `orders.` and the like. */
const SUFFIX = /^([_.:][\p{L}\p{N}_]+|\d+)$/u;
const PREFIX = /^[\p{L}\p{N}_]+[_.]$/u;
/** The affixes that say which of the tool's two inputs a column came from. */
const FIRST_AFFIX = /^([_.](x|l|left)|(x|l|left)[_.])$/;
const SECOND_AFFIX = /^([_.](y|r|right\d*)|(y|r|right)[_.])$/;

/** Databases fold case, and R writes a dot for each character that it does not allow in a name. */
function fold(name: string): string {
  return name
    .trim()
    .toLowerCase()
    .replace(/[^\p{L}\p{N}_:]/gu, ".");
}

/** The input name that a result's name was made from, and what was added to it. */
function splitName(
  name: string,
  known: ReadonlySet<string>,
  folded: ReadonlyMap<string, string>,
): [string, string] | undefined {
  if (known.has(name)) return [name, ""];
  const text = fold(name);
  // The longest name that fits wins.
  for (let added = 0; added < text.length; added++) {
    const [head, suffix] = [text.slice(0, text.length - added), text.slice(text.length - added)];
    const [prefix, tail] = [text.slice(0, added), text.slice(added)];
    if (folded.has(head) && (added === 0 || SUFFIX.test(suffix))) return [folded.get(head) as string, suffix];
    if (folded.has(tail) && PREFIX.test(prefix)) return [folded.get(tail) as string, prefix];
  }
  return undefined;
}

function groupBy<T>(items: readonly T[], getKey: (item: T) => string | undefined): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) {
    const key = getKey(item);
    if (key !== undefined) groups.get(key)?.push(item) ?? groups.set(key, [item]);
  }
  return groups;
}

/** Each name's origin, if the tool had `sides` in this order. Undefined for a name that stands for none. */
export function matchNames(names: readonly string[], pair: Pair, sides: readonly Side[]): (InputColumn | undefined)[] {
  const origins = sides.flatMap((side) => pair[side].columns.map((_, column): InputColumn => [side, column]));
  const byName = groupBy(origins, ([side, column]) =>
    asWritten(pair[side].columns[column], pair.format.escapeFormulas),
  );
  const known = new Set(byName.keys());
  const folded = new Map([...known].map((name) => [fold(name), name]));
  const { suffix } = pair.columnRules;
  const splits = names.map((name): [string, string] | undefined =>
    !known.has(name) && name.endsWith(suffix) && known.has(name.slice(0, -suffix.length))
      ? [name.slice(0, -suffix.length), "_right"]
      : splitName(name, known, folded),
  );

  // A prefix such as `orders.` shows its side on the names that only one side has.
  const sideOfAffix = new Map<string, Side>();
  for (const [name, affix] of splits.filter((split) => split !== undefined)) {
    const [origin, other] = byName.get(name) as InputColumn[];
    if (affix && !other) sideOfAffix.set(affix, origin[0]);
  }
  /** Sorts the result's columns of one name as the inputs' are sorted: the first side's come first. */
  const rank = (index: number): number => {
    const affix = splits[index]?.[1] ?? "";
    if (FIRST_AFFIX.test(affix) || SECOND_AFFIX.test(affix)) return FIRST_AFFIX.test(affix) ? 0 : 2;
    if (sideOfAffix.has(affix)) return sideOfAffix.get(affix) === sides[0] ? 0 : 2;
    return /^[_.:]?\d+$/.test(affix) ? 2 : 1;
  };

  const found: (InputColumn | undefined)[] = names.map(() => undefined);
  for (const [name, indexes] of groupBy([...names.keys()], (index) => splits[index]?.[0])) {
    let candidates = byName.get(name) as InputColumn[];
    indexes.sort((a, b) => rank(a) - rank(b));
    // With too few, the second side's key is the one that was left out.
    if (indexes.length < candidates.length && candidates.some(([side]) => side === sides[0]))
      candidates = candidates.filter(([side, column]) => side === sides[0] || !pair[side].key.includes(column));
    if (indexes.length < candidates.length && rank(indexes[0]) === 2) candidates = candidates.slice(-indexes.length);
    // With too many, the plain name is the input's, and a name such as `price_total` is the tool's own.
    if (indexes.length > candidates.length)
      indexes.sort((a, b) => Number(splits[a]?.[1] !== "") - Number(splits[b]?.[1] !== ""));
    for (const [place, origin] of candidates.slice(0, indexes.length).entries()) found[indexes[place]] = origin;
  }
  return found;
}

/**
 * How well origins follow the order of `sides`: 2 if all of the first side's come first and each side's keep their order,
 * 1 if that holds apart from the keys, which many tools move to the front, and otherwise 0.
 */
export function scoreOrder(origins: readonly (InputColumn | undefined)[], pair: Pair, sides: readonly Side[]): number {
  const rises = (list: readonly InputColumn[]): boolean =>
    list.slice(1).every(([side, column], i) => (side === list[i][0] ? column > list[i][1] : side === sides[1]));
  const all = origins.filter((origin) => origin !== undefined);
  return rises(all) ? 2 : Number(rises(all.filter(([side, column]) => !pair[side].key.includes(column))));
}
