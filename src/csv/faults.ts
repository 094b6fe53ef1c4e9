import { plural } from "../base/printable.js";
import { MOST_RECORD_BYTES } from "./limits.js";
import type { ReadRules } from "./read-options.js";

/** Why a record cannot be read. */
export type Fault =
  | { readonly kind: "unclosed-quote" | "stray-quote" | "too-long" }
  | { readonly kind: "ragged"; readonly found: number; readonly expected: number };

export function describeFault(fault: Fault, { flag, pad }: Pick<ReadRules, "flag" | "pad">): string {
  switch (fault.kind) {
    case "unclosed-quote":
      return `a quote opens in this row and never closes; close it, or add ${flag}quote none if quotes are plain text`;
    case "stray-quote":
      return (
        "text follows a closing quote in this row; double the quotes inside a field, " +
        `or add ${flag}escape '\\' if backslashes escape them, or ${flag}quote none if they are plain text`
      );
    case "too-long":
      return `this row is longer than the limit of ${MOST_RECORD_BYTES / 2 ** 20} MiB; look for a quote that is never closed`;
    case "ragged": {
      const { found, expected } = fault;
      if (found === expected)
        return `this row has a value in an unnamed last column; name the column, or add ${flag}ragged pad to keep it`;
      const counts = `this row has ${plural(found, "field")} where ${expected} ${expected === 1 ? "is" : "are"} expected`;
      if (found < expected && !pad) return `${counts}; mend it, or add ${flag}ragged pad to fill short rows`;
      return `${counts}; quote values that hold the delimiter, or check ${flag}delimiter, ${flag}quote and ${flag}skip-lines`;
    }
  }
}
