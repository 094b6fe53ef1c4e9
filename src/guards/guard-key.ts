// The form in which a SQLite value is hashed. Values that SQLite may call equal must share it, and it may be coarser.
import { type Key, type PackedKeys, packAscii } from "../keys/key.js";

/** What a key column can be compared with. Dates and booleans are bound as numbers, as knex binds them. */
export type SqlValue = string | number | bigint | boolean | Date | Uint8Array | null;
export type Affinity = "TEXT" | "NUMERIC" | "REAL" | "BLOB";

type Form = string | Uint8Array;

const PLAIN_INTEGER = /^(?:0|-?[1-9]\d*)$/;
export const NUMBER_LIKE = /^\s*[+-]?\.?\d[\d.eE+-]*\s*(?:\0|$)/;
/** Text that does not survive the trip to SQLite and back. */
export const UNSTABLE = /[\p{Cs}\ufffd-\uffff]/u;

/** Lower-case ASCII with no spaces is its own form under every collation. A regular expression would be slower. */
function isSimpleCode(code: number): boolean {
  return (code - 0x21) >>> 0 <= 0x7e - 0x21 && (code - 0x41) >>> 0 > 0x5a - 0x41;
}

function isSimple(text: string): boolean {
  for (let i = 0; i < text.length; i++) if (!isSimpleCode(text.charCodeAt(i))) return false;
  return true;
}

/** SQLite does not report a column's collation, so this covers all three. NOCASE also stops comparing at a NUL. */
function textForm(text: string): string {
  let end = text.includes("\0") ? text.indexOf("\0") : text.length;
  while (text[end - 1] === " ") end--;
  return text.slice(0, end).toLowerCase();
}

function numberForm(value: number | bigint): string {
  return String(typeof value === "number" && Number.isInteger(value) ? BigInt(value) : value).toLowerCase();
}

/** For a value read from the column, which has had its affinity applied. */
export function storedForm(value: string | number | bigint | Uint8Array): Form {
  if (typeof value === "string") return isSimple(value) ? value : textForm(value);
  return typeof value === "object" ? value : numberForm(value);
}

function integerForm(value: bigint, affinity: Affinity): Form | undefined {
  const limit = affinity === "REAL" ? 2n ** 53n : 2n ** 63n;
  return value > -limit && value < limit ? String(value) : undefined;
}

/** Undefined when only SQLite can tell what the column's affinity makes of the value. */
export function soughtForm(value: unknown, affinity: Affinity): Form | undefined {
  if (typeof value === "string") {
    if (affinity !== "TEXT" && NUMBER_LIKE.test(value))
      return PLAIN_INTEGER.test(value) ? integerForm(BigInt(value), affinity) : undefined;
    if (isSimple(value)) return value;
    return UNSTABLE.test(value) ? undefined : textForm(value);
  }
  if (typeof value === "bigint") return integerForm(value, affinity);
  if (typeof value === "number") return affinity === "TEXT" || Number.isNaN(value) ? undefined : numberForm(value);
  return value instanceof Uint8Array ? value : undefined;
}

/** `isSimpleCode` for ASCII bytes, four at a time. Adding 0x80 − c sets a byte's top bit if the byte is at least c. */
function areSimpleBytes(bytes: Uint8Array): boolean {
  const words = new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length >> 2);
  let faults = 0;
  for (let i = 0; i < words.length; i++) {
    const word = words[i];
    faults |= ~(word + 0x5f5f5f5f) | (word + 0x01010101) | ((word + 0x3f3f3f3f) & ~(word + 0x25252525));
  }
  return (faults & 0x80808080) === 0 && bytes.subarray(4 * words.length).every(isSimpleCode);
}

/** A batch of keys that are all their own forms, packed, which takes one test for all. Undefined for any other. */
export function packOwnForms(keys: readonly unknown[], affinities: readonly Affinity[]): PackedKeys | undefined {
  const packed = affinities.length === 1 && affinities[0] === "TEXT" ? packAscii(keys as Key[]) : undefined;
  return packed && areSimpleBytes(packed.bytes) ? packed : undefined;
}

/** What to ask the filter about. Undefined means that the table must be asked. */
export function soughtKey(values: readonly unknown[], affinities: readonly Affinity[]): Key | undefined {
  if (values.length === 1) return soughtForm(values[0], affinities[0]);
  const forms = values.map((value, index) => soughtForm(value, affinities[index]));
  return forms.includes(undefined) ? undefined : (forms as Form[]);
}

/** Undefined for a key with a NULL, which is never looked for in the filter. */
export function storedKey(values: readonly unknown[]): Key | undefined {
  if (values.includes(null)) return undefined;
  return values.length === 1 ? storedForm(values[0] as string) : (values as string[]).map(storedForm);
}
