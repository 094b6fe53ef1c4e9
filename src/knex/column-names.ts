import { refuse } from "../base/check.js";
import { plural } from "../base/printable.js";
import { checkKeyList } from "../keys/key.js";

/** One column's name, or several for a composite key. */
export type Columns = string | readonly string[];

export function checkColumnNames(columns: Columns): readonly string[] {
  const names = typeof columns === "string" ? [columns] : columns;
  const fits = Array.isArray(names) && names.length > 0 && names.every((name) => typeof name === "string");
  return fits ? names : refuse("columns", "names", columns);
}

/** Converts each key to a list of values, and checks that it has `count` of them. */
export function splitKeys(keys: Iterable<unknown>, count: number): (readonly unknown[])[] {
  return Array.from(checkKeyList(keys), (key) => {
    const parts = Array.isArray(key) ? key : [key];
    return parts.length === count ? parts : refuse("each key", plural(count, "value"), key);
  });
}
