// Resolves the user's column names and positions to indexes.

import { refuse } from "../base/check.js";
import { show, showList } from "../base/printable.js";

/** A column's name, or its position counted from 1. A string of digits is a position unless a column has that name. */
export type Column = string | number;

export function checkColumnList(name: string, value: Column | readonly Column[]): readonly Column[] {
  const list: readonly Column[] = Array.isArray(value) ? value : [value];
  const fits = (column: Column): boolean => typeof column === "string" || (Number.isInteger(column) && column >= 1);
  return list.length > 0 && list.every(fits) ? list : refuse(name, "column names or positions from 1", value);
}

export function parsePosition(column: Column): number | undefined {
  return typeof column === "number" || /^\d+$/.test(column) ? Number(column) : undefined;
}

function normalizeName(name: string): string {
  return name.trim().normalize("NFC").toLowerCase();
}

function indexesWhere(names: readonly string[], fits: (name: string) => boolean): number[] {
  return names.flatMap((name, index) => (fits(name) ? [index] : []));
}

/** The columns that a reference could mean: by exact name, else by position, else ignoring case and outer spaces. */
export function findMatchingColumns(names: readonly string[], column: Column): number[] {
  const exact = indexesWhere(names, (name) => name === column);
  if (exact.length > 0) return exact;
  const position = parsePosition(column);
  if (position !== undefined && position >= 1 && position <= names.length) return [position - 1];
  const wanted = normalizeName(String(column));
  return typeof column === "number" ? [] : indexesWhere(names, (name) => normalizeName(name) === wanted);
}

/** The index of each column. `fail` turns a reason into the caller's kind of error. */
export function findColumns(
  names: readonly string[],
  columns: readonly Column[],
  fail: (reason: string) => Error,
): number[] {
  return columns.map((column) => {
    const found = findMatchingColumns(names, column);
    const wanted = parsePosition(column) ?? show(String(column));
    if (found.length === 0) throw fail(`there is no column ${wanted}; the columns are ${showList(names)}`);
    if (found.length > 1) {
      throw fail(
        `${wanted} could mean columns ${found.map((index) => index + 1).join(" or ")}; give a position instead`,
      );
    }
    return found[0];
  });
}

/** Replaces each name that no input has by the column that it is an alias of, if there is one. */
export function withAliases(
  wanted: readonly Column[],
  ...inputs: readonly { readonly columns: readonly string[]; aliases?(name: string): string | undefined }[]
): Column[] {
  return wanted.map((column) => {
    if (typeof column !== "string" || inputs.some(({ columns }) => findMatchingColumns(columns, column).length > 0))
      return column;
    return inputs.map(({ aliases }) => aliases?.(column)).find((name) => name !== undefined) ?? column;
  });
}

export function findKeyColumns(
  names: readonly string[],
  columns: readonly Column[],
  fail: (reason: string) => Error,
): number[] {
  const key = findColumns(names, columns, fail);
  const twice = key.find((index, place) => key.indexOf(index) !== place);
  if (twice !== undefined) throw fail(`the key names column ${show(names[twice])} twice`);
  return key;
}

/** The names that columns get when there is no header. */
export function numberedColumns(count: number): string[] {
  return Array.from({ length: count }, (_, index) => `column${index + 1}`);
}

/** The columns of an input with no rows, of which only the key is known. */
export function columnsOfKey(key: readonly Column[]): string[] {
  const positions = key.map(parsePosition);
  return positions.every((position) => position !== undefined)
    ? numberedColumns(Math.max(0, ...positions))
    : key.map(String);
}
