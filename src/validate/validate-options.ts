import { checkFlag, checkKnownOptions } from "../base/check.js";
import type { ReadOptions } from "../csv/read-options.js";
import { READ_OPTION_NAMES } from "../csv/read-options.js";
import type { PairOptions } from "../inputs/pair-options.js";
import { PAIR_OPTION_NAMES } from "../inputs/pair-options.js";
import type { Column } from "../relation/columns.js";

export interface ResultOptions extends ReadOptions {
  /** Columns of the result to pass over. */
  readonly ignore?: Column | readonly Column[];
}

export interface ValidateOptions extends PairOptions {
  /** How to read the result. Options for the inputs do not apply to it. */
  readonly result?: ResultOptions;
  /** Compare values that are decimal numbers by value, for tools that write 7 as 7.0. */
  readonly looseNumbers?: boolean;
  /** Where to write the Map join's rows, as CSV. */
  readonly referenceOutput?: string | URL;
  /** Where to write every missing and extra row, as CSV. */
  readonly diff?: string | URL;
  /** Default: one per core, up to 8. */
  readonly threads?: number;
}

export function checkValidateOptions(options: ValidateOptions): void {
  checkKnownOptions("validate", options, [
    ...PAIR_OPTION_NAMES,
    "result",
    "looseNumbers",
    "referenceOutput",
    "diff",
    "threads",
  ]);
  checkKnownOptions("result", options.result ?? {}, [...READ_OPTION_NAMES, "ignore"]);
  checkFlag("looseNumbers", options.looseNumbers);
}
