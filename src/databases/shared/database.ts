import type { Pushdown, PushdownStats } from "../../relation/relation.js";
import type { IfExists } from "./names.js";

/** A SELECT in the driver's own dialect. */
export interface Select {
  readonly sql: string;
  readonly bindings: readonly unknown[];
  /** Set when it is a whole table, which is cheap to count and to sample. */
  readonly isWholeTable: boolean;
  /** The longest that one reading may wait for the database, in milliseconds. */
  readonly timeout?: number;
}

export interface Reading extends Omit<PushdownStats, "bytesReceived"> {
  /** The rows as plain CSV, with no header. */
  readonly lines: AsyncIterable<Buffer>;
}

/** For estimating a size from a number of rows. */
export const GUESSED_FIELD_BYTES = 12;

export interface Source {
  readonly columns: readonly string[];
  /** An estimate of its bytes. */
  readonly size: number | undefined;
  /** Chooses how to leave out rows by the key, and reads the rest. */
  read(key: readonly number[], pushdown: Pushdown): Promise<Reading>;
  /** Every row, or the first `limit`. */
  readAll(limit?: number): AsyncIterable<Buffer>;
}

/** What a join needs of a database. Each call takes a connection and gives it back, so a pool of one is enough. */
export interface Database {
  selectAll(table: string): Select;
  open(select: Select): Promise<Source>;
  hasTable(table: string): Promise<boolean>;
  /** All or nothing. An empty value is written as NULL, and `\x01ff` in a binary column as its bytes. */
  write(table: string, columns: readonly string[], rows: AsyncIterable<string[][]>, ifExists: IfExists): Promise<void>;
}

/** The hexadecimal digits of a binary value, or undefined for any other text. */
export function hexDigitsIn(text: string): string | undefined {
  return text.length % 2 === 0 && /^\\x[0-9a-fA-F]*$/.test(text) ? text.slice(2) : undefined;
}

export const REFERENCED =
  "other tables have foreign keys to it, so replacing it would break or empty them; choose another name";

/** Lends a connection until the returned function is called. */
export type Lender<Connection> = () => Promise<[connection: Connection, giveBack: () => unknown]>;

export async function borrow<Connection, T>(
  lend: Lender<Connection>,
  use: (connection: Connection) => T | Promise<T>,
): Promise<T> {
  const [connection, giveBack] = await lend();
  try {
    return await use(connection);
  } finally {
    await giveBack();
  }
}
