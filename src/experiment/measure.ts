import type { Filter } from "../filters/filter.js";
import { mix } from "../filters/positions.js";

/** A measured share with its 95% confidence interval. */
export interface Rate {
  readonly rate: number;
  readonly low: number;
  readonly high: number;
}

/** Wilson's interval, which stays sound when there are few hits or none. */
export function estimateRate(hits: number, trials: number): Rate {
  const z = 1.96;
  const centre = (hits + z ** 2 / 2) / (trials + z ** 2);
  const spread = (z * Math.sqrt((hits * (trials - hits)) / trials + z ** 2 / 4)) / (trials + z ** 2);
  return { rate: hits / trials, low: Math.max(0, centre - spread), high: Math.min(1, centre + spread) };
}

/** Random-looking keys of 15 characters. Different numbers give different keys, in every run the same. */
export function keysFrom(first: number, count: number): string[] {
  const hex = (value: number): string => (value >>> 0).toString(16).padStart(8, "0");
  const text = Array.from(
    { length: count },
    (_, index) => hex(mix(first + index + 1)) + hex(mix(~(first + index))).slice(1),
  );
  // A round trip flattens the strings, which would otherwise be charged to every filter that reads them.
  return JSON.parse(JSON.stringify(text));
}

export function countHits(filter: Filter, keys: readonly string[]): number {
  return filter.mayContainAll(keys).reduce((sum, answer) => sum + answer, 0);
}

export function timed<T>(work: () => T): [result: T, milliseconds: number] {
  const start = performance.now();
  const result = work();
  return [result, performance.now() - start];
}
