// What PostgreSQL and MySQL each provide, so that reading and writing are written once for both.
import type { Select } from "./database.js";
import type { Bind, FilterDialect } from "./sql-filter.js";

export interface ServerColumn {
  readonly name: string;
  /** The SQL that selects it, from its alias. */
  selected(alias: string): string;
  /** Its text, from what the driver gave for a value that is not NULL. */
  text(value: unknown): string;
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
  /** The last resort, when the server does not answer. */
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
  /** Selects `values` from the query, whose columns are renamed `c1`, `c2` and so on. `rest` follows the FROM clause. */
  wrap(sql: string, columns: readonly Column[], values: string, rest: string): string;
  run(sql: string, values?: readonly unknown[]): Promise<unknown[][]>;
  start(sql: string, values: readonly unknown[], listener: RowListener): RunningQuery;
  /** Gives a cursor when cancelling the query would abort the application's transaction. */
  openCursor?(sql: string, values: readonly unknown[]): Promise<Cursor | undefined>;
  describe(select: Select): Promise<Column[]>;
  /** Undefined when the server will not say. */
  estimateBytes(select: Select, columns: number): Promise<number | undefined>;
  /** Undefined when the server does not answer a known filter as we do. */
  filterDialect(): Promise<FilterDialect | undefined>;
  /** A condition that holds at least where the column's text is among `texts`. Undefined if they cannot be sent. */
  inList(
    column: Column,
    alias: string,
    texts: readonly string[],
    bind: Bind,
    wrap: (values: string, rest: string) => Select,
  ): Promise<string | undefined>;
  /** The most that one query may carry. */
  packetBytes(): Promise<number>;
  hasTable(name: readonly string[]): Promise<boolean>;
  /** Only for a server that would not itself refuse to replace such a table. */
  isReferenced?(name: readonly string[]): Promise<boolean>;
  /** Only for a server that would itself store `\x01ff` in them as six characters. */
  binaryColumns?(table: readonly string[]): Promise<string[]>;
  readonly textType: string;
  bindText(bind: Bind, value: string | null): string;
  /** False where creating a table commits the transaction. */
  readonly transactionalSchema: boolean;
}

export function isIsoDate(text: string): boolean {
  return /^(?!0000)\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text) === true;
}
