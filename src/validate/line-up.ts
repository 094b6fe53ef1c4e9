// Works out which columns of the Map join a result's columns hold.

import type { Pair, Side } from "../relation/pair.js";
import type { Relation } from "../relation/relation.js";
import type { InputColumn } from "./column-names.js";
import { matchNames, scoreOrder } from "./column-names.js";
import type { ReferenceColumn, Source } from "./reference-columns.js";
import { referenceColumns, sidesInResult } from "./reference-columns.js";
import type { ValidationReport } from "./report.js";

/** One way to line the columns up. */
export interface Lineup {
  readonly method: ValidationReport["linedUpBy"];
  /** The Map join's columns in their order, and then what else the result keeps. `index` is the result's column. */
  readonly compared: readonly { readonly index: number; readonly source: Source }[];
  readonly missing: readonly string[];
  /** The indexes of the result's columns that hold nothing known, and of those that are passed over. */
  readonly extra: readonly number[];
  readonly ignored: ReadonlyMap<number, "ignored" | "row number">;
}

const INDEX_NAMES = ["", "Unnamed: 0"];
const MERGE_NAME = "_merge";

function describeOrigin([side, column]: InputColumn): string {
  return `${side} ${column}`;
}

/** What all the ways of lining one result up share. */
class Liner {
  readonly #pair: Pair;
  readonly #wanted: readonly ReferenceColumn[];
  readonly #ignored = new Map<number, "ignored" | "row number">();
  /** The indexes of the result's columns that must be lined up, and their names. */
  readonly #indexes: readonly number[];
  readonly #names: readonly string[];
  readonly #mergeIndex: number;

  constructor(pair: Pair, result: Relation, ignored: readonly number[]) {
    this.#pair = pair;
    this.#wanted = referenceColumns(pair);
    const isNew = (name: string): boolean =>
      ![...pair.left.columns, ...pair.right.columns, ...this.#wanted.map((column) => column.name)].includes(name);
    for (const index of ignored) this.#ignored.set(index, "ignored");
    const [first] = result.columns;
    const isNumbered = result.sample.every(([value]) => /^\d*$/.test(value));
    if (
      result.header &&
      INDEX_NAMES.includes(first) &&
      isNew(first) &&
      isNumbered &&
      result.columns.length > this.#wanted.length
    )
      this.#ignored.set(0, "row number");
    const mergeIndex = isNew(MERGE_NAME) ? result.columns.indexOf(MERGE_NAME) : -1;
    this.#mergeIndex = this.#ignored.has(mergeIndex) ? -1 : mergeIndex;
    this.#indexes = [...result.columns.keys()].filter(
      (index) => !this.#ignored.has(index) && index !== this.#mergeIndex,
    );
    this.#names = this.#indexes.map((index) => result.columns[index]);
  }

  /** `places` has each wanted column's place among the names, or -1. `sources` has each name's source. */
  #finish(
    method: Lineup["method"],
    places: readonly number[],
    sources: readonly (Source | undefined)[],
    first: Side,
  ): Lineup {
    const used = new Set(places);
    const others = [...sources.keys()].filter((place) => !used.has(place));
    const compared = [...places.filter((place) => place >= 0), ...others.filter((place) => sources[place])].map(
      (place) => ({
        index: this.#indexes[place],
        source: sources[place] as Source,
      }),
    );
    if (this.#mergeIndex >= 0) {
      const [left, right] = first === "left" ? ["left_only", "right_only"] : ["right_only", "left_only"];
      compared.push({ index: this.#mergeIndex, source: { labels: { left, right, both: "both" } } });
    }
    return {
      method,
      compared,
      missing: this.#wanted.filter((_, column) => places[column] < 0).map(({ name }) => name),
      extra: others.filter((place) => !sources[place]).map((place) => this.#indexes[place]),
      ignored: this.#ignored,
    };
  }

  /** The Map join's own columns, with each one's place among the names. */
  #own(method: Lineup["method"], places: readonly number[]): Lineup {
    const sources: Source[] = [];
    for (const [column, place] of places.entries()) sources[place] = this.#wanted[column].source;
    return this.#finish(method, places, sources, "left");
  }

  /** For the very names that `join` gives, in any order. */
  byOwnNames(): Lineup | undefined {
    const unused = new Map<string, number[]>();
    for (const [place, name] of this.#names.entries()) unused.set(name, [...(unused.get(name) ?? []), place]);
    const places = this.#wanted.map(({ name }) => unused.get(name)?.shift() ?? -1);
    return places.length === this.#names.length && !places.includes(-1) ? this.#own("name", places) : undefined;
  }

  /** For a tool that had `sides` in this order, and gave each name's origin. */
  #fromOrigins(
    method: Lineup["method"],
    origins: readonly (InputColumn | undefined)[],
    sides: readonly Side[],
  ): Lineup {
    const pair = this.#pair;
    const placeByOrigin = new Map(
      origins.flatMap((origin, place) => (origin ? [[describeOrigin(origin), place]] : [])),
    );
    /** The same part of the key on every side, or else just the one column. */
    const withTwin = ([side, column]: InputColumn): InputColumn[] => {
      const part = pair[side].key.indexOf(column);
      return part < 0 ? [[side, column]] : sides.map((each) => [each, pair[each].key[part]]);
    };
    const taken = new Set<number>();
    const places = this.#wanted.map(({ name, source }) => {
      const candidates = "from" in source ? withTwin(source.from[0]) : [];
      const own =
        "from" in source
          ? [source.from[0], ...candidates].map((origin) => placeByOrigin.get(describeOrigin(origin)))
          : [this.#names.indexOf(name)];
      const place = own.find((each) => each !== undefined && !taken.has(each)) ?? -1;
      taken.add(place);
      return place;
    });
    const sources = origins.map((origin, place): Source | undefined => {
      if (!origin) return this.#wanted[places.indexOf(place)]?.source;
      const twins = withTwin(origin);
      const kept = twins.map((twin) => placeByOrigin.get(describeOrigin(twin))).filter((each) => each !== undefined);
      // A key that stands twice is two plain columns. One that stands once comes from whichever side the row has.
      return kept.some((each) => taken.has(each)) ? { from: kept.length > 1 ? [origin] : twins } : undefined;
    });
    return this.#finish(method, places, sources, sides[0]);
  }

  /** For each order of the sides, the likelier first: the lineup that the names give, and how well the order fits. */
  byInputNames(): { readonly lineup: Lineup; readonly score: number }[] {
    const sides = sidesInResult(this.#pair.how);
    return (sides.length === 1 ? [sides] : [sides, sides.toReversed()])
      .map((order) => {
        const origins = matchNames(this.#names, this.#pair, order);
        return { lineup: this.#fromOrigins("name", origins, order), score: scoreOrder(origins, this.#pair, order) };
      })
      .sort((a, b) => b.score - a.score);
  }

  /** For names that tell nothing: the usual orders that have so many columns. */
  byPosition(): Lineup[] {
    const pair = this.#pair;
    const lineups = this.#wanted.length === this.#names.length ? [this.#own("position", [...this.#names.keys()])] : [];
    if (pair.select || sidesInResult(pair.how).length === 1) return lineups;
    const all = (side: Side): InputColumn[] => pair[side].columns.map((_, column) => [side, column]);
    const key = (side: Side): InputColumn[] => pair[side].key.map((column) => [side, column]);
    const rest = (side: Side): InputColumn[] => all(side).filter(([, column]) => !pair[side].key.includes(column));
    // Sides of one shape, swapped, could not be told from swapped values.
    const isAlike = `${pair.left.columns.length} ${pair.left.key}` === `${pair.right.columns.length} ${pair.right.key}`;
    const orders: Side[][] = isAlike
      ? [["left", "right"]]
      : [
          ["left", "right"],
          ["right", "left"],
        ];
    for (const [a, b] of orders) {
      const shapes = [
        [...all(a), ...all(b)],
        [...all(a), ...rest(b)],
        [...key(a), ...rest(a), ...rest(b)],
      ];
      for (const origins of shapes.filter(({ length }) => length === this.#names.length))
        lineups.push(this.#fromOrigins("position", origins, [a, b]));
    }
    return lineups;
  }
}

export function isComplete({ missing, extra }: Lineup): boolean {
  return missing.length + extra.length === 0;
}

export interface Lineups {
  /** The ways that names and order allow, the likeliest first. The values choose among them. */
  readonly allowed: readonly Lineup[];
  /** The way with the clashing columns swapped, which may explain a failure but never passes a result. */
  readonly swapped: Lineup | undefined;
}

export function lineUp(pair: Pair, result: Relation, ignored: readonly number[]): Lineups {
  const liner = new Liner(pair, result, ignored);
  const own = result.header ? liner.byOwnNames() : undefined;
  const [likelier, other] = result.header ? liner.byInputNames() : [];
  const byName = own ? [own] : [];
  // Our own names may also be those of a tool that had the right input first. Only the order can show that.
  if (likelier && (!own || (likelier.score > (other?.score ?? 2) && isComplete(likelier.lineup))))
    byName.push(likelier.lineup);
  const all = byName.some(isComplete) ? byName : [...liner.byPosition(), ...byName];
  const describe = (lineup: Lineup): string => JSON.stringify(lineup.compared);
  const allowed = all.filter((lineup, index) => all.findIndex((each) => describe(each) === describe(lineup)) === index);
  const nothing = {
    method: "position",
    compared: [],
    missing: referenceColumns(pair).map(({ name }) => name),
    extra: [...result.columns.keys()],
    ignored: new Map(),
  } as const;
  const isNew = other && !allowed.some((each) => describe(each) === describe(other.lineup));
  return { allowed: allowed.length > 0 ? allowed : [nothing], swapped: isNew ? other.lineup : undefined };
}

/** The Map join's own columns in their own order. */
export function ownLineup(pair: Pair): Lineup {
  const compared = referenceColumns(pair).map(({ source }, index) => ({ index, source }));
  return { method: "name", compared, missing: [], extra: [], ignored: new Map() };
}
