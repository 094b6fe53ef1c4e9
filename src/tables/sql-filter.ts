// A Bloom filter that a server can test in plain SQL, with a hash that it has already.
//
// It is partitioned, one slice for each hash, because each use of a parameter sends it again: this way each byte goes once.
import { createHash } from "node:crypto";
import { PART_SEPARATOR } from "../filters/key-options.js";
import type { Engine } from "./knex-client.js";
import { postgresHash } from "./postgres-hash.js";

const SLICES = 4;
/** Joins a composite key's parts, as text can hold no 0xff. A key that holds it can only cause a false positive. */
export const SQL_SEPARATOR = 0x1f;
export const DEFAULT_SQL_RATE = 0.002;
/** Positions have 31 bits. */
const MOST_SLICE_BYTES = 2 ** 28 - 1;

/** Binds a value, and gives the placeholder that stands for it. */
export type Bind = (value: unknown) => string;

/** One hash, computed alike here and on the server: 31 bits for each slice. */
export interface SqlHash {
  readonly name: string;
  compute(key: Uint8Array, into: Int32Array): void;
  /** The SQL for one slice's bits, from the SQL for the key's text. */
  sql(text: string, slice: number): string;
}

/** How a server is asked about a filter. */
export interface FilterDialect {
  readonly engine: Engine;
  readonly hash: SqlHash;
  /** The most that one query may carry. */
  readonly mostBytes: number;
  /** The text of a key, from its columns. Knowing that they are text already may spare a conversion. */
  keyText(columns: readonly string[], areText?: boolean): string;
  bitIsSet(slice: string, position: string): string;
}

export function computeMd5(key: Uint8Array, into: Int32Array): void {
  const sum = createHash("md5").update(key).digest();
  for (let slice = 0; slice < SLICES; slice++) into[slice] = sum.readInt32BE(4 * slice);
}

export function computePostgresHash(key: Uint8Array, into: Int32Array): void {
  postgresHash(key, 0, into, 0);
  postgresHash(key, 1, into, 2);
}

/** Lengths on both sides of lookup3's blocks, and characters of every width. */
const KNOWN_TEXTS = ["a", "bloom filter", "Zoë paid 5 € for 💰, twice over"];

/** Whether the server computes a hash as we do. `evaluate` gives the values of SQL expressions about one bound text. */
export async function hashAgrees(
  hash: SqlHash,
  evaluate: (text: string, expressions: (text: string) => string[]) => Promise<unknown[]>,
  asciiOnly = false,
): Promise<boolean> {
  const ours = new Int32Array(SLICES);
  for (const text of KNOWN_TEXTS.slice(0, asciiOnly ? -1 : undefined)) {
    hash.compute(Buffer.from(text), ours);
    const theirs = await evaluate(text, (sql) => Array.from(ours, (_, slice) => hash.sql(sql, slice)));
    if (ours.some((value, slice) => (value & 0x7fffffff) !== Number(theirs[slice]))) return false;
  }
  return true;
}

/** A filter for one server, from `createQueryFilter`. */
export class SqlFilter {
  readonly keyColumns: number | undefined;
  readonly #dialect: FilterDialect;
  readonly #slices: Buffer[];
  readonly #hashes = new Int32Array(SLICES);

  /** @internal Past what a query may carry the rate rises, which costs time and never a row. */
  constructor(dialect: FilterDialect, keyColumns: number | undefined, keys: number, fpr: number, mostBytes = Infinity) {
    const wanted = Math.ceil(-keys / Math.log1p(-(fpr ** (1 / SLICES))) / 8);
    const bytes = Math.max(
      1,
      Math.min(wanted, MOST_SLICE_BYTES, Math.floor(Math.min(dialect.mostBytes, mostBytes) / SLICES)),
    );
    this.keyColumns = keyColumns;
    this.#dialect = dialect;
    this.#slices = Array.from({ length: SLICES }, () => Buffer.alloc(bytes));
  }

  /** @internal */
  get engine(): Engine {
    return this.#dialect.engine;
  }

  get bits(): number {
    return 8 * SLICES * this.#slices[0].length;
  }

  /** @internal `key` is as the scanner gives it. */
  add(key: Uint8Array): void {
    this.#dialect.hash.compute(
      this.keyColumns !== 1 ? key.map((byte) => (byte === PART_SEPARATOR ? SQL_SEPARATOR : byte)) : key,
      this.#hashes,
    );
    for (let slice = 0; slice < SLICES; slice++) {
      const bits = this.#slices[slice];
      const position = (this.#hashes[slice] & 0x7fffffff) % ((8 * bits.length) | 0);
      bits[position >>> 3] |= 1 << (position & 7);
    }
  }

  /** @internal */
  predicate(columns: readonly string[], bind: Bind, areText = false): string {
    const { hash, keyText, bitIsSet } = this.#dialect;
    return this.#slices
      .map((bits, slice) =>
        bitIsSet(bind(bits), `(${hash.sql(keyText(columns, areText), slice)} % ${8 * bits.length})`),
      )
      .join(" AND ");
  }
}
