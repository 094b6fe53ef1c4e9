// The key options, written a second time and in another way, so that the fast path has something to be wrong against.
import type { KeyRules } from "../keys/key-options.js";
import type { Row } from "./read-rows.js";

function foldCase(text: string): string {
  return text
    .split("ı")
    .map((run) => run.toLowerCase().toUpperCase())
    .join("ı");
}

/** A number as 0.digits × 10^n, or undefined for other text. */
function normaliseNumber(text: string): string | undefined {
  const [mantissa, exponent = "0", ...rest] = text.split(/e/i);
  if (rest.length > 0 || !/^[+-]?(\d+(\.\d*)?|\.\d+)$/.test(mantissa) || !/^[+-]?(0+|0*[1-9]\d{0,8})$/.test(exponent))
    return undefined;
  const [whole, fraction = ""] = mantissa.replace(/^[+-]/, "").split(".");
  const digits = [...whole, ...fraction];
  const first = digits.findIndex((digit) => digit !== "0");
  if (first < 0) return "0";
  const significant = digits.slice(first, digits.findLastIndex((digit) => digit !== "0") + 1).join("");
  return `${mantissa.startsWith("-") ? "-" : ""}0.${significant}e${Number(exponent) + whole.length - first}`;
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
export function referenceKey(row: Row, columns: readonly number[], rules: KeyRules): string | null {
  const parts = columns.map((column) => comparedPart(row[column], rules));
  if (!rules.matchEmpty && parts.includes("")) return null;
  return parts.length === 1 ? parts[0] : JSON.stringify(parts);
}
