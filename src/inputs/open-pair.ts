// Opens the two inputs of a join.
import { OptionError } from "../base/errors.js";
import { WHITESPACE } from "../relation/dialect.js";
import type { Pair } from "../relation/pair.js";
import type { Relation } from "../relation/relation.js";
import type { Workspace } from "../runtime/workspace.js";
import type { Input } from "./input-format.js";
import { openInput } from "./open-input.js";
import type { PairRules } from "./pair-options.js";

/** The output's delimiter: the given one, else the inputs' if they agree, else a comma. */
export function chooseOutDelimiter(
  given: string | undefined,
  inputs: readonly Relation[],
  escapeFormulas?: boolean,
): string {
  const shown = [...new Set(inputs.flatMap((input) => input.delimiter ?? []))];
  const delimiter = given ?? (shown.length === 1 && shown[0] !== '"' ? shown[0] : ",");
  if (delimiter === "'" && escapeFormulas)
    throw new OptionError("formulas are escaped with an apostrophe, so it cannot be the output's delimiter");
  return delimiter === WHITESPACE ? " " : delimiter;
}

export async function openPair(
  leftInput: Input,
  rightInput: Input,
  rules: PairRules,
  workspace: Workspace,
): Promise<Pair> {
  if (leftInput === rightInput && typeof leftInput === "object" && ("next" in leftInput || "pipe" in leftInput)) {
    throw new OptionError("both inputs are the same stream, which can be read only once; save it to a file first");
  }
  const left = await openInput(leftInput, rules.left, workspace);
  const right = await openInput(rightInput, rules.right, workspace);
  const format = {
    delimiter: chooseOutDelimiter(rules.outDelimiter, [left, right], rules.escapeFormulas),
    escapeFormulas: rules.escapeFormulas,
  };
  return {
    how: rules.how,
    keyRules: rules.keyRules,
    select: rules.select,
    left,
    right,
    format,
    header: left.header || right.header,
  };
}
