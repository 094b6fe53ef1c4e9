// The options that say what a join is, shared by the fast path and by validation, and the opening of its two inputs.
import { checkChoice, checkFlag, checkKnownOptions, refuse } from "../base/check.js";
import { OptionError } from "../base/errors.js";
import { checkDelimiter, READ_OPTION_NAMES, type ReadOptions, readRulesOf, WHITESPACE } from "../csv/read-options.js";
import type { OutputFormat } from "../csv/write.js";
import { KEY_OPTION_NAMES, type KeyOptions, type KeyRules, keyRulesOf } from "../keys/key-options.js";
import { type Column, columnListOf } from "../relation/columns.js";
import type { Relation } from "../relation/relation.js";
import type { Workspace, WorkspaceOptions } from "../runtime/workspace.js";
import { type Input, type OpenRequest, openInput } from "./open-input.js";

export const JOIN_KINDS = ["inner", "left", "right", "full", "semi", "anti", "right-semi", "right-anti"] as const;
export type JoinKind = (typeof JOIN_KINDS)[number];
export type Side = "left" | "right";

export interface PairOptions extends ReadOptions, KeyOptions, WorkspaceOptions {
  /** The key's columns in both inputs. */
  readonly on?: Column | readonly Column[];
  readonly leftOn?: Column | readonly Column[];
  readonly rightOn?: Column | readonly Column[];
  /** Default `"inner"`. `"semi"` and `"anti"` keep left rows. */
  readonly how?: JoinKind;
  /** Reading options for one input. They win over those for both. */
  readonly left?: ReadOptions;
  readonly right?: ReadOptions;
  /** The result's columns to keep, in this order. */
  readonly select?: Column | readonly Column[];
  /** Default: the inputs' delimiter when they agree, otherwise a comma. */
  readonly outDelimiter?: string;
  /** Put an apostrophe before values that a spreadsheet would run as formulas. */
  readonly escapeFormulas?: boolean;
}

export const PAIR_OPTION_NAMES: readonly string[] = [
  ...["on", "leftOn", "rightOn", "how", "left", "right", "select", "outDelimiter", "escapeFormulas"],
  ...READ_OPTION_NAMES,
  ...KEY_OPTION_NAMES,
  ...["memory", "tempDir", "signal", "onNotice", "onProgress"],
];

export interface PairRules {
  readonly left: OpenRequest;
  readonly right: OpenRequest;
  readonly how: JoinKind;
  readonly keyRules: KeyRules;
  readonly select: readonly Column[] | undefined;
  readonly outDelimiter: string | undefined;
  readonly escapeFormulas: boolean;
}

export interface Pair extends Pick<PairRules, "how" | "keyRules" | "select"> {
  readonly left: Relation;
  readonly right: Relation;
  readonly format: OutputFormat;
  /** Whether the result starts with a header. */
  readonly header: boolean;
}

function requestFor(side: Side, options: PairOptions): OpenRequest {
  const name = side === "left" ? "leftOn" : "rightOn";
  const key = options[name] ?? options.on;
  if (key === undefined) throw new OptionError("name the key columns with --on, or with both --left-on and --right-on");
  const own = options[side] ?? {};
  checkKnownOptions(side, own, READ_OPTION_NAMES);
  const given = Object.fromEntries(Object.entries(own).filter(([, value]) => value !== undefined));
  return {
    label: `the ${side} input`,
    key: columnListOf(options[name] === undefined ? "on" : name, key),
    rules: readRulesOf({ ...options, ...given }, `--${side}-`),
  };
}

export function checkOutDelimiter(value: string | undefined): string | undefined {
  if (value === '"') refuse("outDelimiter", "something other than a quote", value);
  return value === undefined ? undefined : checkDelimiter("outDelimiter", value);
}

export function pairRulesOf(options: PairOptions): PairRules {
  if (options.on !== undefined && (options.leftOn ?? options.rightOn) !== undefined) {
    throw new OptionError("give either --on, or --left-on and --right-on, not both");
  }
  const [left, right] = [requestFor("left", options), requestFor("right", options)];
  if (left.key.length !== right.key.length) {
    throw new OptionError(`the keys need as many columns on each side, not ${left.key.length} and ${right.key.length}`);
  }
  return {
    left,
    right,
    how: checkChoice("how", options.how ?? "inner", JOIN_KINDS),
    keyRules: keyRulesOf(options),
    select: options.select === undefined ? undefined : columnListOf("select", options.select),
    outDelimiter: checkOutDelimiter(options.outDelimiter),
    escapeFormulas: checkFlag("escapeFormulas", options.escapeFormulas),
  };
}

export function outDelimiterOf(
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
    delimiter: outDelimiterOf(rules.outDelimiter, [left, right], rules.escapeFormulas),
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
