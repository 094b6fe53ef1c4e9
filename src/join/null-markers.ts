// Warns when texts that usually mean "no value" are keys on both sides, and so have matched each other.

import type { Message } from "../base/message.js";
import { message, option } from "../base/message.js";
import { showList } from "../base/printable.js";
import { sampleKeys } from "../inputs/odd-keys.js";
import { NULL_MARKERS } from "../kernel/scan-kernel.js";
import type { Pair } from "../relation/pair.js";

/** The markers in composite keys that both inputs' first rows have. The kernel notices only a whole key. */
function findInSamples({ left, right, keyRules }: Pair): string[] {
  const rightKeys = new Set(sampleKeys(right).map((key) => JSON.stringify(key)));
  const shared = sampleKeys(left).filter((key) => rightKeys.has(JSON.stringify(key)));
  return NULL_MARKERS.filter(
    (marker) => !keyRules.nulls.includes(marker) && shared.some((key) => key.includes(marker)),
  );
}

/** `bits` has one bit for each of `NULL_MARKERS` that the scans of both sides met as a key. */
export function describeNullMatches(pair: Pair, bits: number): Message | undefined {
  const met = pair.left.key.length > 1 ? findInSamples(pair) : NULL_MARKERS.filter((_, index) => (bits >> index) & 1);
  // Under `ignoreCase` the scan meets the lower-case form, but `nulls` compares the text as it is written.
  const markers = met.map(
    (marker) => (pair.keyRules.ignoreCase && NULL_MARKERS.find((each) => each.toLowerCase() === marker)) || marker,
  );
  if (markers.length === 0) return undefined;
  return message`both inputs have the key ${showList(markers)}, and those rows matched; if it means no value, add ${option("nulls", markers)}`;
}
