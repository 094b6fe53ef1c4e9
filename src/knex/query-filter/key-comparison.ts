// How a server's filter compares keys with a column whose type and collation it does not know.
import { isIsoDate } from "../../databases/shared/session.js";
import type { Bind } from "../../databases/shared/sql-filter.js";

/** One column's keys, as text. */
export interface ColumnKeys {
  readonly texts: readonly string[];
  /** Whether any of them was given as a number. */
  readonly hasNumbers: boolean;
  /** Whether all of them were given as Dates. */
  readonly areDates: boolean;
  readonly isComposite: boolean;
}

export interface KeyComparison {
  /** Normalizes a key for hashing. The result is called its form. */
  form(text: string): string;
  /** The SQL that normalizes a column in the same way. */
  formSql(column: string): string;
  /**
   * A SQL condition for the rows on which the filter can be trusted: if such a row equals a key, it has that key's
   * form. Other rows pass untested.
   */
  isSureSql(column: string, bind: Bind): string;
}

/** Drops trailing spaces, and the trailing zeros of a fraction: `7.50 ` becomes `7.5`, and `7.00` becomes `7`. */
export function withoutPadding(text: string): string {
  const trim = (value: string, char: string): string => {
    let end = value.length;
    while (value[end - 1] === char) end--;
    return value.slice(0, end);
  };
  const trimmed = trim(text, " ");
  return trimmed.includes(".") ? trim(trim(trimmed, "0"), ".") : trimmed;
}

/**
 * Value formats that both servers read and print alike, apart from padding. The patterns also work in the servers'
 * regular expressions.
 */
export const SHAPES = {
  decimal: "^(0|-?[1-9][0-9]*)([.][0-9]+)?$|^-0[.][0-9]*[1-9][0-9]*$",
  uuid: "^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$",
  date: "^[0-9]{4}-[0-9]{2}-[0-9]{2}$",
  timestamp: "^[0-9]{4}-[0-9]{2}-[0-9]{2} ([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]([.][0-9]{1,6})?$",
} as const;

export type Shape = keyof typeof SHAPES;

/** The shape that all the keys have, if there is one. */
export function findShape({ texts }: ColumnKeys): Shape | undefined {
  return (Object.keys(SHAPES) as Shape[]).find((shape) => {
    const [pattern, hasDate] = [new RegExp(SHAPES[shape]), shape === "date" || shape === "timestamp"];
    return texts.every((text) => pattern.test(text) && (!hasDate || isIsoDate(text.slice(0, 10))));
  });
}

/** Every way to take one item from each list. */
export function combinations<T>(choices: readonly (readonly T[])[]): T[][] {
  return choices.reduce<T[][]>((all, items) => all.flatMap((chosen) => items.map((item) => [...chosen, item])), [[]]);
}
