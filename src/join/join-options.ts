import { availableParallelism } from "node:os";
import { checkChoice, checkFlag, checkInteger, checkKnownOptions, checkRate } from "../check.js";
import { PAIR_OPTION_NAMES, type PairOptions, type PairRules, pairRulesOf } from "../csv/relation-pair.js";
import type { Strategy } from "./bloom-join.js";
import type { Expectation } from "./exact-join.js";

export const BUILD_CHOICES = ["auto", "left", "right"] as const;
export const EXPECTATIONS = ["1:1", "1:m", "m:1"] as const;
/** Past this, the one thread that joins and writes is the limit. */
const MOST_DEFAULT_THREADS = 8;

export interface JoinOptions extends PairOptions {
  /** The side that the filter is built from. `"auto"` takes the smaller file, a file over a pipe, or else the left. */
  readonly build?: (typeof BUILD_CHOICES)[number];
  /** Fail with an `ExpectationError` if a matching key repeats on a side marked 1. */
  readonly expect?: Expectation;
  /** The filter's false-positive rate. It changes the speed and never the result. */
  readonly fpr?: number;
  /** `false` sends every row to SQLite. */
  readonly filter?: boolean;
  /** Threads that scan, the main one included. Default: one a core, up to 8. */
  readonly threads?: number;
  /** Check the result against a plain Map join, and fail with a `ValidationError` if they differ. */
  readonly validate?: boolean;
}

export interface JoinRules {
  readonly pair: PairRules;
  readonly strategy: Strategy;
  readonly threads: number;
  readonly validate: boolean;
}

export function threadsOf(given: number | undefined): number {
  return checkInteger("threads", given ?? Math.min(availableParallelism(), MOST_DEFAULT_THREADS), 1, 256);
}

export function joinRulesOf(options: JoinOptions): JoinRules {
  checkKnownOptions("join", options, [...PAIR_OPTION_NAMES, "build", "expect", "fpr", "filter", "threads", "validate"]);
  return {
    pair: pairRulesOf(options),
    strategy: {
      build: checkChoice("build", options.build ?? "auto", BUILD_CHOICES),
      expect: options.expect === undefined ? undefined : checkChoice("expect", options.expect, EXPECTATIONS),
      filter: {
        enabled: checkFlag("filter", options.filter, true),
        fpr: options.fpr === undefined ? undefined : checkRate("fpr", options.fpr),
      },
    },
    threads: threadsOf(options.threads),
    validate: checkFlag("validate", options.validate),
  };
}
