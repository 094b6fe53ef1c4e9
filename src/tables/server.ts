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

/** One borrowed connection. */
export interface Session<Column extends ServerColumn = ServerColumn> {
  quote(name: string): string;
  /** Adds a value to `values`, and gives its placeholder. */
  bindTo(values: unknown[]): Bind;
  /** The same query, in a form to which more bound values can be added. */
  prepare(select: Select): Select;
  /** The query as a FROM item or a WITH clause around `outer`, its columns under the given aliases. */
  wrap(sql: string, aliases: readonly string[], values: string, rest: string): string;
  run(sql: string, values?: readonly unknown[]): Promise<unknown[][]>;
  start(sql: string, values: readonly unknown[], listener: RowListener): RunningQuery;
  describe(select: Select): Promise<Column[]>;
  estimateBytes(select: Select, columns: number): Promise<number>;
  /** Undefined when the server has no hash that agrees with ours. */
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
  readonly textType: string;
  bindText(bind: Bind, value: string | null): string;
  /** False where creating a table commits the transaction. */
  readonly transactionalSchema: boolean;
}

export function isIsoDate(text: string): boolean {
  return /^(?!0000)\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text) === true;
}
