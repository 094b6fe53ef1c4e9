// MySQL and MariaDB support. Start with `MysqlSession`, which implements `Session` (../shared/session.ts) on a `mysql2`
// connection. mysql-connection.ts has the driver's types, the packet limit and query cancellation.
//
// Values go to the server as ASCII and come back as UTF-8 bytes, so that no driver or character set can change them.
import { errorCode } from "../../base/errors.js";
import { GUESSED_FIELD_BYTES, type Select } from "../shared/database.js";
import { isIsoDate, type RowListener, type RunningQuery, type ServerColumn, type Session } from "../shared/session.js";
import { aliases } from "../shared/sql.js";
import {
  type Bind,
  computeMd5,
  type FilterDialect,
  passesFilterSelfTest,
  SQL_SEPARATOR,
  type SqlHash,
} from "../shared/sql-filter.js";
import {
  explainOversize,
  type Field,
  fromCallback,
  killQuery,
  type MysqlConnection,
  type MysqlDriver,
  maxQueryBytes,
  originalOptions,
  queryOptions,
} from "./mysql-connection.js";

interface MysqlColumn extends ServerColumn {
  readonly kind: "integer" | "decimal" | "date" | "string" | "other";
}

const BINARY_CHARSET = 63;
const FLOAT_TYPE = 4;
/** The protocol's column type codes for each kind. */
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

const asUtf8Bytes = (sql: string): string => `CAST(CONVERT(${sql} USING utf8mb4) AS BINARY)`;

const MD5: SqlHash = {
  name: "md5",
  compute: computeMd5,
  sql: (text, slice) => `(CONV(SUBSTRING(MD5(${text}), ${8 * slice + 1}, 8), 16, 10) & 2147483647)`,
};

function describeColumn({ name, columnType, characterSet }: Field): MysqlColumn {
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
    selected: (alias) => asUtf8Bytes(single ? `${alias} + 0e0` : alias),
    text: String,
  };
}

/** The SQL for a text's UTF-8 bytes. */
function bindBytes(bind: Bind, text: string): string {
  return /^[\0-\x7f]*$/.test(text)
    ? `CAST(${bind(text)} AS BINARY)`
    : `FROM_BASE64(${bind(Buffer.from(text).toString("base64"))})`;
}

export class MysqlSession implements Session<MysqlColumn> {
  readonly textType = "LONGTEXT CHARACTER SET utf8mb4 COLLATE utf8mb4_bin";
  readonly transactionalSchema = false;
  readonly quote = quotedForMysql;
  readonly #connection: MysqlConnection;
  readonly #driver: MysqlDriver;

  /**
   * Set for reading original values. They must come through a plain query as knex's do, since a prepared statement gives
   * some types differently. So values are written into the SQL, as hex, which no setting can misread.
   */
  readonly #isPlain: boolean;

  constructor(connection: MysqlConnection, driver: MysqlDriver, isPlain = false) {
    this.#isPlain = isPlain;
    this.#connection = connection;
    this.#driver = driver;
  }

  withOriginalValues(): MysqlSession {
    return new MysqlSession(this.#connection, this.#driver, true);
  }

  async spellDates(dates: readonly Date[]): Promise<string[][]> {
    return dates.map((date) => [this.#connection.format("?", [date]).slice(1, -1)]);
  }

  bindTo(values: unknown[]): Bind {
    if (this.#isPlain)
      return (value) =>
        `${typeof value === "string" ? "_utf8mb4 " : ""}X'${Buffer.from(value as string).toString("hex")}'`;
    return (value) => {
      values.push(value);
      return "?";
    };
  }

  bindText(bind: Bind, value: string | null): string {
    return value === null ? "NULL" : `CONVERT(${bindBytes(bind, value)} USING utf8mb4)`;
  }

  /** Inlines the bindings into the SQL text, as the driver does when knex runs the query. */
  prepare(select: Select): Select {
    return select.bindings.length === 0
      ? select
      : { ...select, sql: this.#connection.format(select.sql, select.bindings), bindings: [] };
  }

  wrap(sql: string, columns: readonly ServerColumn[], values: string, rest: string): string {
    // A WITH clause also renames the columns inside its query, which breaks an ORDER BY there. A derived table in
    // between keeps their names, but is only allowed if the names are distinct.
    const distinct = new Set(columns.map(({ name }) => name.toLowerCase())).size === columns.length;
    const query = distinct ? `SELECT * FROM (${sql}\n) AS bloomjoin_query` : `${sql}\n`;
    return `WITH bloomjoin_source (${aliases(columns.length)}) AS (${query}) SELECT ${values} FROM bloomjoin_source ${rest}`;
  }

  async run(sql: string, values?: readonly unknown[]): Promise<unknown[][]> {
    const options = queryOptions(sql);
    if (!values) return fromCallback((callback) => this.#connection.query(options, callback));
    const rows = await fromCallback<unknown[][]>((callback) => this.#connection.execute(options, values, callback));
    this.#connection.unprepare(options);
    return rows;
  }

  start(sql: string, values: readonly unknown[], listener: RowListener): RunningQuery {
    const connection = this.#connection;
    const options = queryOptions(sql);
    const end = (error?: unknown): void => {
      connection.off("error", end);
      if (!error && !this.#isPlain) connection.unprepare(options);
      listener.end(error);
    };
    // A lost connection is reported on the connection, and not on its query.
    connection.on("error", end);
    (this.#isPlain ? connection.query(originalOptions(connection, sql)) : connection.execute(options, values))
      .on("result", listener.row)
      .on("error", end)
      .on("end", () => end());
    return {
      pause: () => connection.pause(),
      resume: () => connection.resume(),
      cancel: () => killQuery(connection, this.#driver),
      dropConnection: () => connection.stream.destroy(),
    };
  }

  async describe({ sql }: Select): Promise<MysqlColumn[]> {
    const oversize = await explainOversize(this.#connection, sql);
    if (oversize) throw new Error(oversize);
    // With `character_set_results = binary`, text and binary columns look alike. Unset it for this one statement, so
    // that each column reports its own character set.
    const isBinary = Number((await this.run("SELECT @@character_set_results = 'binary'"))[0][0]) === 1;
    const [, { columns }] = await Promise.all([
      isBinary && this.run("SET character_set_results = NULL"),
      fromCallback<{ columns: Field[] }>((callback) => this.#connection.prepare(sql, callback)),
      isBinary && this.run("SET character_set_results = binary"),
    ]);
    this.#connection.unprepare(sql);
    return columns.map(describeColumn);
  }

  async estimateBytes({ sql }: Select, columns: number): Promise<number | undefined> {
    // This may fail: EXPLAIN on a view needs more privileges than reading it.
    const [[json]] = await this.run(`EXPLAIN FORMAT=JSON ${sql}`).catch(() => [[]]);
    if (json === undefined) return undefined;
    const counts = [...String(json).matchAll(/"rows(?:_examined_per_scan)?": (\d+)/g)].map((match) => Number(match[1]));
    return Math.max(0, ...counts) * columns * GUESSED_FIELD_BYTES;
  }

  async packetBytes(): Promise<number> {
    return Math.floor((await maxQueryBytes(this.#connection)) * (this.#isPlain ? 0.45 : 1));
  }

  async filterDialect(): Promise<FilterDialect | undefined> {
    const dialect: FilterDialect = {
      engine: "mysql",
      hash: MD5,
      maxBytes: await this.packetBytes(),
      // Before 3.23, mysql2 binds bytes as text, and the server replaces those that are not valid UTF-8.
      bitsPerByte: 7,
      keyText: (columns) => `CONCAT(${columns.map(asUtf8Bytes).join(`, CHAR(${SQL_SEPARATOR}), `)})`,
      bitIsSet: (slice, position) =>
        `ASCII(SUBSTRING(CAST(${slice} AS BINARY), ${position} DIV 7 + 1, 1)) >> (${position} % 7) & 1`,
    };
    return (await passesFilterSelfTest(this, dialect).catch(() => false)) ? dialect : undefined;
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
    // Compare under the column's own collation, so that its index can be used. That needs a utf8mb4 column, since other
    // character sets cannot hold every key.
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
      asUtf8Bytes(alias),
      texts.map((text) => bindBytes(bind, text)),
    );
  }

  async isReferenced(name: readonly string[]): Promise<boolean> {
    const sql = `SELECT 1 FROM information_schema.referential_constraints
      WHERE unique_constraint_schema = coalesce(?, database()) AND referenced_table_name = ? AND table_name != referenced_table_name`;
    return (await this.run(sql, [name.at(-2) ?? null, name.at(-1)])).length > 0;
  }

  async listDependents(name: readonly string[]): Promise<unknown[][]> {
    const sql = `SELECT DISTINCT 'index', ${asUtf8Bytes("index_name")} FROM information_schema.statistics WHERE table_schema = coalesce(?, database()) AND table_name = ?
    UNION ALL SELECT 'trigger', ${asUtf8Bytes("trigger_name")} FROM information_schema.triggers
    WHERE event_object_schema = coalesce(?, database()) AND event_object_table = ? ORDER BY 1, 2`;
    const table = [name.at(-2) ?? null, name.at(-1)];
    return this.run(sql, [...table, ...table]);
  }

  async binaryColumns(table: readonly string[]): Promise<string[]> {
    const columns = await this.describe({
      sql: `SELECT * FROM ${table.map(this.quote).join(".")}`,
      bindings: [],
      isWholeTable: true,
    });
    return columns.filter(({ kind, hashable }) => kind === "string" && !hashable).map(({ name }) => name);
  }

  async hasTable(name: readonly string[]): Promise<boolean> {
    try {
      await this.run(`SELECT 1 FROM ${name.map(this.quote).join(".")} LIMIT 0`);
      return true;
    } catch (error) {
      if (errorCode(error) === "ER_NO_SUCH_TABLE") return false;
      throw error;
    }
  }
}
