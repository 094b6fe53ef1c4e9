// Text crosses as UTF-8 bytes in both directions, so that the connection's character set cannot change it.
import type { EventEmitter } from "node:events";
import type { Socket } from "node:net";
import { codeOf } from "../errors.js";
import { GUESSED_FIELD_BYTES, type Select } from "./database.js";
import { isIsoDate, type RowListener, type RunningQuery, type ServerColumn, type Session } from "./server.js";
import { type Bind, computeMd5, type FilterDialect, hashAgrees, SQL_SEPARATOR, type SqlHash } from "./sql-filter.js";

type Callback<T> = (error: unknown, result: T) => void;

interface Field {
  readonly name: string;
  readonly columnType: number;
  readonly characterSet: number;
}

/** The parts of a `mysql2` connection that are used here. */
export interface MysqlConnection extends EventEmitter {
  query(options: object, callback: Callback<unknown[][]>): void;
  execute(options: object, values: readonly unknown[], callback?: Callback<unknown[][]>): EventEmitter;
  prepare(sql: string, callback: Callback<{ columns: Field[] }>): void;
  unprepare(options: object | string): void;
  format(sql: string, values: readonly unknown[]): string;
  pause(): void;
  resume(): void;
  readonly threadId: number;
  readonly stream: Socket;
}

interface MysqlColumn extends ServerColumn {
  readonly kind: "integer" | "decimal" | "date" | "string" | "other";
}

/** Room for the statement around the data. */
const PACKET_MARGIN = 512;
const BINARY_CHARSET = 63;
const FLOAT_TYPE = 4;
const KINDS: readonly (readonly [MysqlColumn["kind"], readonly number[]])[] = [
  ["integer", [1, 2, 3, 8, 9]],
  ["decimal", [0, 246]],
  ["date", [10]],
  // Bits and geometry count as strings, and like blobs have the binary character set.
  ["string", [15, 16, 249, 250, 251, 252, 253, 254, 255]],
];

export function quotedForMysql(name: string): string {
  return `\`${name.replaceAll("`", "``")}\``;
}

const utf8Of = (sql: string): string => `CAST(CONVERT(${sql} USING utf8mb4) AS BINARY)`;

const MD5: SqlHash = {
  name: "md5",
  compute: computeMd5,
  sql: (text, slice) => `(CONV(SUBSTRING(MD5(${text}), ${8 * slice + 1}, 8), 16, 10) & 2147483647)`,
};

function columnOf({ name, columnType, characterSet }: Field): MysqlColumn {
  const kind = KINDS.find(([, types]) => types.includes(columnType))?.[0] ?? "other";
  if (kind === "string" && characterSet === BINARY_CHARSET) {
    return {
      name,
      kind,
      hashable: false,
      selected: (alias) => `CAST(${alias} AS BINARY)`,
      text: (value) => `\\x${(value as Buffer).toString("hex")}`,
    };
  }
  // A FLOAT prints only six digits. Adding a DOUBLE zero shows them all.
  const single = columnType === FLOAT_TYPE;
  return {
    name,
    kind,
    hashable: !single,
    selected: (alias) => utf8Of(single ? `${alias} + 0e0` : alias),
    text: String,
  };
}

/** The application's own ways of shaping rows are turned off. */
function optionsFor(sql: string): object {
  return {
    sql,
    rowsAsArray: true,
    nestTables: false,
    namedPlaceholders: false,
    typeCast: (_field: unknown, next: () => unknown) => next(),
  };
}

function promised<T>(start: (callback: Callback<T>) => void): Promise<T> {
  return new Promise((resolve, reject) => start((error, result) => (error ? reject(error) : resolve(result))));
}

export class MysqlSession implements Session<MysqlColumn> {
  readonly textType = "LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin";
  readonly transactionalSchema = false;
  readonly quote = quotedForMysql;
  readonly #connection: MysqlConnection;
  readonly #runAside: (sql: string) => Promise<void>;

  /** `runAside` runs a statement on another connection. */
  constructor(connection: MysqlConnection, runAside: (sql: string) => Promise<void>) {
    this.#connection = connection;
    this.#runAside = runAside;
  }

  bindTo(values: unknown[]): Bind {
    return (value) => {
      values.push(value);
      return "?";
    };
  }

  bindText(bind: Bind, value: string | null): string {
    return `CONVERT(CAST(${bind(value === null ? null : Buffer.from(value))} AS BINARY) USING utf8mb4)`;
  }

  /** The driver writes knex's bindings into the text, as it does when knex runs the query. */
  prepare(select: Select): Select {
    return select.bindings.length === 0
      ? select
      : { ...select, sql: this.#connection.format(select.sql, select.bindings), bindings: [] };
  }

  wrap(sql: string, aliases: readonly string[], values: string, rest: string): string {
    return `WITH bloomjoin_source (${aliases}) AS (${sql}\n) SELECT ${values} FROM bloomjoin_source ${rest}`;
  }

  async run(sql: string, values?: readonly unknown[]): Promise<unknown[][]> {
    const options = optionsFor(sql);
    if (!values) return promised((callback) => this.#connection.query(options, callback));
    const rows = await promised<unknown[][]>((callback) => this.#connection.execute(options, values, callback));
    this.#connection.unprepare(options);
    return rows;
  }

  start(sql: string, values: readonly unknown[], listener: RowListener): RunningQuery {
    const connection = this.#connection;
    const options = optionsFor(sql);
    const end = (error?: unknown): void => {
      connection.off("error", end);
      if (!error) connection.unprepare(options);
      listener.end(error);
    };
    // A lost connection is reported on the connection, and not on its query.
    connection.on("error", end);
    connection
      .execute(options, values)
      .on("result", listener.row)
      .on("error", end)
      .on("end", () => end());
    return {
      pause: () => connection.pause(),
      resume: () => connection.resume(),
      cancel: () => this.#runAside(`KILL QUERY ${connection.threadId}`),
      dropConnection: () => connection.stream.destroy(),
    };
  }

  async describe({ sql }: Select): Promise<MysqlColumn[]> {
    const { columns } = await promised<{ columns: Field[] }>((callback) => this.#connection.prepare(sql, callback));
    this.#connection.unprepare(sql);
    return columns.map(columnOf);
  }

  async estimateBytes({ sql }: Select, columns: number): Promise<number> {
    const [[json]] = await this.run(`EXPLAIN FORMAT=JSON ${sql}`);
    const counts = [...String(json).matchAll(/"rows(?:_examined_per_scan)?": (\d+)/g)].map((match) => Number(match[1]));
    return Math.max(0, ...counts) * columns * GUESSED_FIELD_BYTES;
  }

  async packetBytes(): Promise<number> {
    return Number((await this.run("SELECT @@max_allowed_packet"))[0][0]) - PACKET_MARGIN;
  }

  async filterDialect(): Promise<FilterDialect | undefined> {
    const keyText = (columns: readonly string[]): string =>
      `CONCAT(${columns.map(utf8Of).join(`, CHAR(${SQL_SEPARATOR}), `)})`;
    const evaluate = async (text: string, expressions: (sql: string) => string[]): Promise<unknown[]> =>
      (
        await this.run(
          `SELECT ${expressions(keyText(["t"]))} FROM (SELECT ${this.bindText(() => "?", text)} AS t) AS known`,
          [Buffer.from(text)],
        )
      )[0];
    if (!(await hashAgrees(MD5, evaluate).catch(() => false))) return undefined;
    return {
      engine: "mysql",
      hash: MD5,
      mostBytes: await this.packetBytes(),
      keyText,
      bitIsSet: (slice, position) =>
        `ASCII(SUBSTRING(CAST(${slice} AS BINARY), (${position} >> 3) + 1, 1)) >> (${position} & 7) & 1`,
    };
  }

  async inList(
    column: MysqlColumn,
    alias: string,
    texts: readonly string[],
    bind: Bind,
    wrap: (values: string, rest: string) => Select,
  ): Promise<string | undefined> {
    const among = (sql: string, items: readonly string[]): string =>
      items.length > 0 ? `${sql} IN (${items})` : "FALSE";
    if (!column.hashable) return undefined;
    if (column.kind === "integer")
      return among(
        alias,
        texts.filter((text) => /^-?\d{1,65}$/.test(text)).map((text) => `CAST(${bind(text)} AS DECIMAL(65))`),
      );
    if (column.kind === "decimal" && texts.every((text) => /^-?\d{1,35}(\.\d{1,30})?$/.test(text))) {
      return among(
        alias,
        texts.map((text) => `CAST(${bind(text)} AS DECIMAL(65, 30))`),
      );
    }
    if (
      column.kind === "date"
        ? texts.every(isIsoDate)
        : column.kind === "string" && texts.every((text) => /^[ -~]*$/.test(text))
    ) {
      return among(alias, texts.map(bind));
    }
    // An index serves only under the column's own collation, and only utf8mb4 holds every key.
    const collation =
      column.kind === "string"
        ? String((await this.run(wrap(`COLLATION(MAX(${alias}))`, "WHERE FALSE").sql))[0][0])
        : "";
    if (/^utf8mb4_\w+$/.test(collation))
      return among(
        alias,
        texts.map((text) => `${this.bindText(bind, text)} COLLATE ${collation}`),
      );
    return among(
      utf8Of(alias),
      texts.map((text) => `CAST(${bind(Buffer.from(text))} AS BINARY)`),
    );
  }

  async isReferenced(name: readonly string[]): Promise<boolean> {
    const sql = `SELECT 1 FROM information_schema.referential_constraints
      WHERE unique_constraint_schema = coalesce(?, database()) AND referenced_table_name = ? AND table_name != referenced_table_name`;
    return (await this.run(sql, [name.at(-2) ?? null, name.at(-1)])).length > 0;
  }

  async hasTable(name: readonly string[]): Promise<boolean> {
    try {
      await this.run(`SELECT 1 FROM ${name.map(this.quote).join(".")} LIMIT 0`);
      return true;
    } catch (error) {
      if (codeOf(error) === "ER_NO_SUCH_TABLE") return false;
      throw error;
    }
  }
}
