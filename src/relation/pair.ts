// The two opened inputs of a join, with its kind, key rules and output format.

import type { KeyRules } from "../keys/key-options.js";
import type { Column } from "./columns.js";
import type { OutputFormat, OutputStyle } from "./dialect.js";
import type { Relation } from "./relation.js";

export const JOIN_KINDS = ["inner", "left", "right", "full", "semi", "anti", "right-semi", "right-anti"] as const;

export type JoinKind = (typeof JOIN_KINDS)[number];

export type Side = "left" | "right";

/** Which columns a result has beyond the inputs' own, and what stands in those of an absent side. */
export interface ColumnRules {
  readonly fill: string;
  readonly suffix: string;
  readonly keepKeys: boolean;
  readonly indicator: string | undefined;
}

export interface Pair {
  readonly columnRules: ColumnRules;
  readonly style: OutputStyle;
  readonly how: JoinKind;
  readonly keyRules: KeyRules;
  readonly select: readonly Column[] | undefined;
  readonly left: Relation;
  readonly right: Relation;
  readonly format: OutputFormat;
  /** Whether the result starts with a header. */
  readonly header: boolean;
}
