// The key options, written a second time and in another way, so that the fast path has something to be wrong against.
import type { KeyRules } from "../keys/key-options.js";
import type { RowView } from "./parse-block.js";

/** A number whose point lies further out than this keeps an exponent. */
const MAX_ZEROS = 40;

function foldCase(text: string): string {
  return text
    .split("ı")
    .map((run) => run.toLowerCase().toUpperCase())
    .join("ı");
}

/** The one spelling of a decimal number's value, such as `7.5` for `+07.50`. Undefined for other text. */
export function normaliseNumber(text: string): string | undefined {
  const [, sign, mantissa, exponent = "0"] = /^([+-]?)(\d+(?:\.\d*)?|\.\d+)(?:e([+-]?0*\d{1,9}))?$/i.exec(text) ?? [];
  if (mantissa === undefined) return undefined;
  const [whole, fraction = ""] = mantissa.split(".");
  const all = whole + fraction;
  let [first, end] = [0, all.length];
  while (all[first] === "0") first++;
  if (first === end) return "0";
  while (all[end - 1] === "0") end--;
  const digits = all.slice(first, end);
  /** The number of digits before the point. */
  const point = Number(exponent) + whole.length - first;
  const minus = sign === "-" ? "-" : "";
  if (Math.abs(point) > MAX_ZEROS) return `${minus}0.${digits}e${point}`;
  if (point <= 0) return `${minus}0.${"0".repeat(-point)}${digits}`;
  return (
    minus + (point >= digits.length ? digits.padEnd(point, "0") : `${digits.slice(0, point)}.${digits.slice(point)}`)
  );
}

function comparedPart(value: string, rules: KeyRules): string {
  let text = rules.trim ? value.trim() : value;
  if (rules.nulls.includes(text)) return "";
  if (rules.normalize) text = text.normalize("NFC");
  if (rules.ignoreCase) text = foldCase(text);
  if (rules.normalize) text = text.normalize("NFC");
  return (rules.numeric && normaliseNumber(text)) || text;
}

/** Two rows match when this gives the same string for both. Null matches nothing. */
export function referenceKey(row: RowView, columns: readonly number[], rules: KeyRules): string | null {
  const parts = columns.map((column) => comparedPart(row.get(column), rules));
  if (!rules.matchEmpty && parts.includes("")) return null;
  return parts.length === 1 ? parts[0] : JSON.stringify(parts);
}
