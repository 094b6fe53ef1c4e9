// The interface that PostgreSQL and MySQL each implement, so that reading and writing are coded once for both.
import type { Select } from "./database.js";
import type { Bind, FilterDialect } from "./sql-filter.js";

export interface ServerColumn {
  readonly name: string;
  /** The SQL expression that selects this column, given its alias. */
  selected(alias: string): string;
  /** Converts a non-NULL value from the driver to text. */
  text(value: unknown): string;
  /** Converts a non-NULL value, selected as it is, to what the application's own queries get. */
  original?(value: unknown): unknown;
  /** Whether the server can hash the same text that it sends. */
  readonly hashable: boolean;
  readonly isText?: boolean;
}

export interface RowListener {
  row(values: unknown[]): void;
  end(error?: unknown): void;
}

export interface RunningQuery {
  pause(): void;
  resume(): void;
  /** Asks the server to stop. The query then ends as any other does. */
  cancel(): Promise<void>;
  /** Closes the socket. It is the last resort, for a server that does not respond to `cancel`. */
  dropConnection(): void;
}

/** Reads a query's rows in steps, between which the connection is free. */
export interface Cursor {
  /** The next rows, or none at the end. */
  fetch(count: number): Promise<unknown[][]>;
  /** Stops a `fetch` that is under way, and leaves the transaction as it was. */
  close(): Promise<void>;
}

/** One borrowed connection. */
export interface Session<Column extends ServerColumn = ServerColumn> {
  quote(name: string): string;
  /** Adds a value to `values`, and gives its placeholder. */
  bindTo(values: unknown[]): Bind;
  /** The same query, in a form to which more bound values can be added. */
  prepare(select: Select): Select;
  /** Selects `values` from the query, with its columns renamed `c1`, `c2`, …. `rest` follows the FROM clause. */
  wrap(sql: string, columns: readonly Column[], values: string, rest: string): string;
  run(sql: string, values?: readonly unknown[]): Promise<unknown[][]>;
  start(sql: string, values: readonly unknown[], listener: RowListener): RunningQuery;
  /** Opens a cursor if cancelling a plain query would abort the application's transaction. Otherwise undefined. */
  openCursor?(sql: string, values: readonly unknown[]): Promise<Cursor | undefined>;
  describe(select: Select): Promise<Column[]>;
  /** The estimated size of the query's result, or undefined if the server gives no estimate. */
  estimateBytes(select: Select, columns: number): Promise<number | undefined>;
  /** How to test a filter on this server, or undefined if the server fails `passesFilterSelfTest`. */
  filterDialect(): Promise<FilterDialect | undefined>;
  /**
   * A SQL condition that is true for every row whose column, as text, is in `texts`, and possibly for other rows.
   * Undefined if the texts cannot be sent.
   */
  inList(
    column: Column,
    alias: string,
    texts: readonly string[],
    bind: Bind,
    wrap: (values: string, rest: string) => Select,
  ): Promise<string | undefined>;
  /** The maximum bytes of data in one query. */
  packetBytes(): Promise<number>;
  hasTable(name: readonly string[]): Promise<boolean>;
  /** The kind and name of each of the table's indexes and triggers. */
  listDependents(name: readonly string[]): Promise<unknown[][]>;
  /** The same connection, for reading values as the application's own queries get them. Omitted if `original` does that. */
  withOriginalValues?(): Session<Column>;
  /** The text that the driver sends for each date, and then the texts that a column could print for it. */
  spellDates(dates: readonly Date[]): Promise<string[][]>;
  /** Whether foreign keys refer to the table. Omitted if the server itself refuses to replace such a table. */
  isReferenced?(name: readonly string[]): Promise<boolean>;
  /**
   * The names of the table's binary columns. Omitted if the server itself decodes `\x01ff` to bytes, instead of storing
   * six characters.
   */
  binaryColumns?(table: readonly string[]): Promise<string[]>;
  readonly textType: string;
  bindText(bind: Bind, value: string | null): string;
  /** False where creating a table commits the transaction. */
  readonly transactionalSchema: boolean;
}

export function isIsoDate(text: string): boolean {
  return /^(?!0000)\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text) === true;
}
