// Normalizes SQLite values before they are hashed. The result is called the value's form. Values that SQLite may treat
// as equal must have the same form. Unequal values may share one, which only causes a false positive.
import { type Key, type PackedKeys, packAscii } from "../keys/key.js";

/** What a key column can be compared with. Dates and booleans are bound as numbers, as knex binds them. */
export type SqlValue = string | number | bigint | boolean | Date | Uint8Array | null;
export type Affinity = "TEXT" | "NUMERIC" | "REAL" | "BLOB";

type Form = string | Uint8Array;

const PLAIN_INTEGER = /^(?:0|-?[1-9]\d*)$/;
/** Text that SQLite may convert to a number. */
export const NUMBER_LIKE = /^\s*[+-]?\.?\d[\d.eE+-]*\s*(?:\0|$)/;
/** Matches text that may change on a round trip through SQLite, such as a lone surrogate. */
export const CHANGES_ON_ROUND_TRIP = /[\p{Cs}\ufffd-\uffff]/u;

/**
 * Whether a character is printable ASCII other than a space or an upper-case letter. Text made of these needs no
 * normalizing under any collation. A regular expression would be slower.
 */
function isSimpleCode(code: number): boolean {
  return (code - 0x21) >>> 0 <= 0x7e - 0x21 && (code - 0x41) >>> 0 > 0x5a - 0x41;
}

function isSimple(text: string): boolean {
  for (let i = 0; i < text.length; i++) if (!isSimpleCode(text.charCodeAt(i))) return false;
  return true;
}

/**
 * Normalizes text for all three collations (BINARY, NOCASE and RTRIM), since SQLite does not report a column's. It cuts
 * the text at a NUL, where NOCASE stops comparing.
 */
function textForm(text: string): string {
  let end = text.includes("\0") ? text.indexOf("\0") : text.length;
  while (text[end - 1] === " ") end--;
  return text.slice(0, end).toLowerCase();
}

function numberForm(value: number | bigint): string {
  return String(typeof value === "number" && Number.isInteger(value) ? BigInt(value) : value).toLowerCase();
}

/** The form of a value read from the column, to which SQLite has already applied the column's affinity. */
export function normalizeStoredValue(value: string | number | bigint | Uint8Array): Form {
  if (typeof value === "string") return isSimple(value) ? value : textForm(value);
  return typeof value === "object" ? value : numberForm(value);
}

function integerForm(value: bigint, affinity: Affinity): Form | undefined {
  const limit = affinity === "REAL" ? 2n ** 53n : 2n ** 63n;
  return value > -limit && value < limit ? String(value) : undefined;
}

/** The form of a value being looked up. Undefined when only SQLite can tell how the column's affinity converts it. */
export function normalizeLookupValue(value: unknown, affinity: Affinity): Form | undefined {
  if (typeof value === "string") {
    if (affinity !== "TEXT" && NUMBER_LIKE.test(value))
      return PLAIN_INTEGER.test(value) ? integerForm(BigInt(value), affinity) : undefined;
    if (isSimple(value)) return value;
    return CHANGES_ON_ROUND_TRIP.test(value) ? undefined : textForm(value);
  }
  if (typeof value === "bigint") return integerForm(value, affinity);
  if (typeof value === "number") return affinity === "TEXT" || Number.isNaN(value) ? undefined : numberForm(value);
  return value instanceof Uint8Array ? value : undefined;
}

/**
 * Whether every byte passes `isSimpleCode`, tested four at a time. Adding 0x80 − c sets a byte's top bit if the byte is
 * at least c. The bytes must be ASCII, so that no sum carries into the next byte. Each sum below is shown in hex,
 * followed by its top bit:
 *
 * ```text
 * input       a       space   Q       DEL
 * byte        61      20      51      7f
 * + 0x5f      c0 1    7f 0    b0 1    de 1    at least 0x21, so not a space or below
 * + 0x01      62 0    21 0    52 0    80 1    at least 0x7f, so DEL
 * + 0x3f      a0 1    5f 0    90 1    be 1    at least 0x41, "A"
 * + 0x25      86 1    45 0    76 0    a4 1    at least 0x5b, past "Z"
 * faults         0       1       1       1    NOT first OR second OR (third AND NOT fourth)
 * ```
 */
function areSimpleBytes(bytes: Uint8Array): boolean {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  let faults = 0;
  for (let i = 0; i < words.length; i++) {
    const word = words[i];
    faults |= ~(word + 0x5f5f5f5f) | (word + 0x01010101) | ((word + 0x3f3f3f3f) & ~(word + 0x25252525));
  }
  return (faults & 0x80808080) === 0 && bytes.subarray(4 * words.length).every(isSimpleCode);
}

/**
 * The fast path for a batch: packs the keys and checks in one pass that none needs normalizing. Undefined if any may
 * need it.
 */
export function packIfNormalized(keys: readonly unknown[], affinities: readonly Affinity[]): PackedKeys | undefined {
  const packed = affinities.length === 1 && affinities[0] === "TEXT" ? packAscii(keys as Key[]) : undefined;
  return packed && areSimpleBytes(packed.bytes) ? packed : undefined;
}

/** The normalized key to test in the filter, or undefined if the table must be queried instead. */
export function normalizeLookupKey(values: readonly unknown[], affinities: readonly Affinity[]): Key | undefined {
  if (values.length === 1) return normalizeLookupValue(values[0], affinities[0]);
  const forms = values.map((value, index) => normalizeLookupValue(value, affinities[index]));
  return forms.includes(undefined) ? undefined : (forms as Form[]);
}

/** The normalized key to add to the filter for a row. Undefined if it has a NULL, since such keys bypass the filter. */
export function normalizeStoredKey(values: readonly unknown[]): Key | undefined {
  if (values.includes(null)) return undefined;
  return values.length === 1
    ? normalizeStoredValue(values[0] as string)
    : (values as string[]).map(normalizeStoredValue);
}
