// The two opened inputs of a join, with its kind, key rules and output format.
import type { KeyRules } from "../keys/key-options.js";
import type { Column } from "./columns.js";
import type { OutputFormat } from "./dialect.js";
import type { Relation } from "./relation.js";

export const JOIN_KINDS = ["inner", "left", "right", "full", "semi", "anti", "right-semi", "right-anti"] as const;

export type JoinKind = (typeof JOIN_KINDS)[number];

export type Side = "left" | "right";

export interface Pair {
  readonly how: JoinKind;
  readonly keyRules: KeyRules;
  readonly select: readonly Column[] | undefined;
  readonly left: Relation;
  readonly right: Relation;
  readonly format: OutputFormat;
  /** Whether the result starts with a header. */
  readonly header: boolean;
}
