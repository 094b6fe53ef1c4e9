// Puts the line of an expected row together from its left and its right row.

import type { Side } from "../relation/pair.js";
import type { Source } from "./reference-columns.js";
import { asWritten } from "./reference-columns.js";
import { normaliseNumber } from "./reference-key.js";
import type { LineSource } from "./row-lines.js";
import { fromLine, toLine } from "./row-lines.js";

export interface LineRules {
  readonly sources: readonly Source[];
  readonly fill: string;
  readonly escapeFormulas: boolean;
  readonly looseNumbers: boolean;
}

type Present = Side | "both";

/** Neighbouring result columns that come from one side, or a part of the line that is the same in every row. */
type Piece = { readonly side: Side; readonly columns: number[] } | string;

function planPieces({ sources, fill }: LineRules, present: Present): Piece[] {
  const pieces: Piece[] = [];
  for (const source of sources) {
    const from = "from" in source ? source.from.find(([side]) => present === "both" || side === present) : undefined;
    const last = pieces.at(-1);
    if (!from) pieces.push(toLine(["labels" in source ? source.labels[present] : fill]));
    else if (typeof last === "object" && last.side === from[0]) last.columns.push(from[1]);
    else pieces.push({ side: from[0], columns: [from[1]] });
  }
  return pieces;
}

/** A line with each number in its one spelling. A result's lines get the same treatment. */
export function normaliseNumbers(line: string): string {
  return toLine(fromLine(line).map((value) => normaliseNumber(value) ?? value));
}

export type LineMaker = (left: LineSource | undefined, right: LineSource | undefined) => string;

export function createLineMaker(rules: LineRules): LineMaker {
  const [both, leftOnly, rightOnly] = (["both", "left", "right"] as const).map((each) => planPieces(rules, each));
  return (left, right) => {
    let line = "";
    for (const piece of left && right ? both : left ? leftOnly : rightOnly)
      line +=
        typeof piece === "string"
          ? piece
          : ((piece.side === "left" ? left : right) as LineSource).toLine(piece.columns);
    if (rules.escapeFormulas) line = toLine(fromLine(line).map((value) => asWritten(value, true)));
    return rules.looseNumbers ? normaliseNumbers(line) : line;
  };
}
