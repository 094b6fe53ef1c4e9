import { checkFlag, refuse } from "../base/check.js";

/** Which spellings count as the same key. They change how keys compare, never the values that come out. */
export interface KeyOptions {
  /** Ignore white space around each part. */
  readonly trim?: boolean;
  /** Ignore letter case, in all of Unicode. */
  readonly ignoreCase?: boolean;
  /** Compare decimal numbers by value, exactly: 007 = 7 = 7.0 = 0.7e1. */
  readonly numeric?: boolean;
  /** Compare in Unicode normal form C. */
  readonly normalize?: boolean;
  /** Texts that stand for an empty value, such as `\N`. */
  readonly nulls?: readonly string[];
  /** Let empty parts match each other. Otherwise a key with an empty part matches nothing. */
  readonly matchEmpty?: boolean;
}

export type KeyRules = Required<KeyOptions>;

export const KEY_OPTION_NAMES = ["trim", "ignoreCase", "numeric", "normalize", "nulls", "matchEmpty"] as const;

/** Never part of UTF-8, so composite keys cannot run together. */
export const PART_SEPARATOR = 0xff;

const NUMBER = /^([+-]?)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
const EXPONENT_LIMIT = 1e9;

export function resolveKeyOptions(options: KeyOptions): KeyRules {
  const nulls = options.nulls ?? [];
  if (!Array.isArray(nulls) || nulls.some((text) => typeof text !== "string"))
    refuse("nulls", "a list of strings", nulls);
  return {
    trim: checkFlag("trim", options.trim),
    ignoreCase: checkFlag("ignoreCase", options.ignoreCase),
    numeric: checkFlag("numeric", options.numeric),
    normalize: checkFlag("normalize", options.normalize),
    nulls: [...new Set(nulls)].sort(),
    matchEmpty: checkFlag("matchEmpty", options.matchEmpty),
  };
}

/** Whether any rule can make two different texts one key. */
export function rewritesKeys(rules: KeyRules): boolean {
  return rules.trim || rules.ignoreCase || rules.numeric || rules.normalize || rules.nulls.length > 0;
}

export function sameKeyRules(a: KeyRules, b: KeyRules): boolean {
  return KEY_OPTION_NAMES.every((name) => JSON.stringify(a[name]) === JSON.stringify(b[name]));
}

/** Going through upper case joins ß with ss and ς with σ. It would also join the dotless ı with i, so ı stays out. */
function foldCase(text: string): string {
  return text.toLowerCase().replace(/[^ı]+/g, (run) => run.toUpperCase().toLowerCase());
}

/** Significant digits and a power of ten, so that no number grows with its exponent. Other text is left alone. */
function canonicalNumber(text: string): string {
  const [, sign, whole = "", fraction = "", exponent = "0"] = NUMBER.exec(text) ?? [];
  const digits = whole + fraction;
  if (digits === "" || Math.abs(Number(exponent)) >= EXPONENT_LIMIT) return text;
  const first = digits.search(/[1-9]/);
  if (first < 0) return "0";
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  const power = Number(exponent) + whole.length - end;
  return `${sign === "-" ? "-" : ""}${digits.slice(first, end)}${power === 0 ? "" : `e${power}`}`;
}

/** One part of a key as it is hashed and compared. The kernel's keys.ts gives the same for ASCII. */
export function canonicalPart(value: string, rules: KeyRules): string {
  let text = rules.trim ? value.trim() : value;
  if (rules.nulls.includes(text)) return "";
  if (rules.normalize) text = text.normalize("NFC");
  if (rules.ignoreCase) text = rules.normalize ? foldCase(text).normalize("NFC") : foldCase(text);
  return rules.numeric ? canonicalNumber(text) : text;
}

/** The parts of a key, from its bytes. */
export function keyParts(key: Uint8Array): string[] {
  const decoder = new TextDecoder("utf-8", { ignoreBOM: true });
  const parts: string[] = [];
  for (let start = 0; start <= key.length; ) {
    const separator = key.indexOf(PART_SEPARATOR, start);
    const end = separator < 0 ? key.length : separator;
    parts.push(decoder.decode(key.subarray(start, end)));
    start = end + 1;
  }
  return parts;
}
