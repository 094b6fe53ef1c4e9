import { refuse } from "../check.js";

/** One column's name, or several for a composite key. */
export type Columns = string | readonly string[];

export function columnNamesOf(columns: Columns): readonly string[] {
  const names = typeof columns === "string" ? [columns] : columns;
  const fits = Array.isArray(names) && names.length > 0 && names.every((name) => typeof name === "string");
  return fits ? names : refuse("columns", "names", columns);
}
