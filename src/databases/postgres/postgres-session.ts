// PostgreSQL support. Start with `PostgresSession`, which implements `Session` (../shared/session.ts) on a `pg` client.
// postgres-cursor.ts reads inside the application's transaction, and postgres-hash.ts reproduces the server's hash
// function for filters.
import type { EventEmitter } from "node:events";
import { connect, type Socket } from "node:net";
import { pin } from "../../base/pin.js";
import type { Select } from "../shared/database.js";
import {
  type Cursor,
  isIsoDate,
  type RowListener,
  type RunningQuery,
  type ServerColumn,
  type Session,
} from "../shared/session.js";
import { aliases, isInt64, quoted } from "../shared/sql.js";
import {
  type Bind,
  computeMd5,
  type FilterDialect,
  passesFilterSelfTest,
  SQL_SEPARATOR,
  type SqlHash,
} from "../shared/sql-filter.js";
import { declareCursor } from "./postgres-cursor.js";
import { computePostgresHash } from "./postgres-hash.js";

/** The protocol's code for a CancelRequest message. */
const CANCEL_REQUEST = 80877102;
const MAX_PACKET_BYTES = 2 ** 30 - 2 ** 20;

/** The parts of a `pg` client that are used here. */
export interface PostgresConnection {
  query(query: EventEmitter): unknown;
  getTypeParser(type: number, format: "text"): (text: unknown) => unknown;
  readonly connection: { readonly stream: Socket };
  readonly host: string;
  readonly port: number;
  readonly processID: number;
  readonly secretKey: number;
}

interface Result {
  readonly rows: unknown[][];
  readonly fields: { name: string; dataTypeID: number }[];
}

interface PostgresColumn extends ServerColumn {
  readonly type: number;
}

/** Query options that return values as the server's text, ignoring the application's type parsers. */
const AS_TEXT = { rowMode: "array", types: { getTypeParser: () => (text: string) => text } };

const NATIVE_HASH: SqlHash = {
  name: "hashtextextended",
  compute: computePostgresHash,
  // With a collation that ignores case or accents, the hash would be of a sort key and not of the bytes.
  sql: (text, slice) => `((hashtextextended(${text} COLLATE "C", ${slice >> 1}) >> ${32 * (slice & 1)}) & 2147483647)`,
};
const MD5: SqlHash = {
  name: "md5",
  compute: computeMd5,
  sql: (text, slice) =>
    `(('x' || substr(md5(convert_to(${text}, 'UTF8')), ${8 * slice + 1}, 8))::bit(32)::int & 2147483647)`,
};

const INTEGERS = { cast: "int8", fits: isInt64, allValuesFit: true };
const TEXTS = { cast: "text", fits: () => true, allValuesFit: true };
/**
 * How to send a key list, by the column's type OID. `cast` lets the column's index be used, and `fits` tests whether a
 * key can be cast. `allValuesFit` says that every value of the type prints as text that fits, so other keys cannot
 * match and can be dropped.
 */
const LIST_TYPES: Readonly<Record<number, { cast: string; fits(text: string): boolean; allValuesFit: boolean }>> = {
  20: INTEGERS,
  21: INTEGERS,
  23: INTEGERS,
  25: TEXTS,
  1042: { ...TEXTS, cast: "bpchar" },
  1043: TEXTS,
  1082: { cast: "date", fits: isIsoDate, allValuesFit: false },
  1700: { cast: "numeric", fits: (text) => /^-?\d{1,1000}(\.\d{1,1000})?$/.test(text), allValuesFit: false },
  2950: { cast: "uuid", fits: (text) => /^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$/.test(text), allValuesFit: true },
};

export class PostgresSession implements Session<PostgresColumn> {
  readonly textType = "text";
  readonly transactionalSchema = true;
  readonly quote = quoted;
  readonly #client: PostgresConnection;

  constructor(client: PostgresConnection) {
    this.#client = client;
  }

  bindTo(values: unknown[]): Bind {
    return (value) => `$${values.push(value)}`;
  }

  bindText(bind: Bind, value: string | null): string {
    return bind(value);
  }

  prepare(select: Select): Select {
    return select;
  }

  wrap(sql: string, columns: readonly ServerColumn[], values: string, rest: string): string {
    return `SELECT ${values} FROM (${sql}\n) AS bloomjoin_source (${aliases(columns.length)}) ${rest}`;
  }

  #newQuery(
    text: string,
    values: readonly unknown[] | undefined,
    callback: (error: unknown, result: Result | Result[]) => void,
  ): EventEmitter {
    const { Query } = this.#client.constructor as unknown as { Query: new (config: object) => EventEmitter };
    // Force text results. A client with `binary: true` would otherwise set that on every query.
    return pin(new Query({ ...AS_TEXT, text, values, callback }), "binary", false);
  }

  /** A result for each statement in `text`. */
  #results(text: string, values?: readonly unknown[]): Promise<Result[]> {
    return new Promise((resolve, reject) => {
      this.#client.query(
        this.#newQuery(text, values, (error, result) => (error ? reject(error) : resolve([result].flat()))),
      );
    });
  }

  async run(text: string, values?: readonly unknown[]): Promise<unknown[][]> {
    return (await this.#results(text, values))[0].rows;
  }

  async openCursor(text: string, values: readonly unknown[]): Promise<Cursor | undefined> {
    // The two times are equal only in a transaction's first statement.
    const [[inTransaction]] = await this.run("SELECT statement_timestamp() != transaction_timestamp()");
    if (inTransaction !== "t") return undefined;
    const runEach = async (sql: string, bound?: readonly unknown[]): Promise<unknown[][][]> =>
      (await this.#results(sql, bound)).map(({ rows }) => rows);
    return declareCursor({ runEach, cancel: () => this.#cancel() }, text, values);
  }

  /** Pausing the socket gives back-pressure. A cursor would too, but it turns off the server's parallel workers. */
  start(text: string, values: readonly unknown[], listener: RowListener): RunningQuery {
    const query = this.#newQuery(text, values, (error) => listener.end(error ?? undefined));
    // Stop pg from keeping every row, which it does when given a callback. The callback is needed because with
    // `query_timeout`, pg reports only through it.
    pin(query, "_accumulateRows", false);
    this.#client.query(query.on("row", listener.row));
    const { stream } = this.#client.connection;
    return {
      pause: () => stream.pause(),
      resume: () => stream.resume(),
      cancel: () => this.#cancel(),
      dropConnection: () => stream.destroy(),
    };
  }

  /** Sends a CancelRequest, which needs no login and passes through connection poolers. */
  async #cancel(): Promise<void> {
    const { host, port, processID, secretKey, connection } = this.#client;
    // Use the socket's remote address. `host` may resolve to several servers, or be an unused default when the
    // application supplies its own stream.
    const { remoteAddress, remotePort } = connection.stream;
    if (!remotePort && !host.startsWith("/")) return;
    const socket = remotePort ? connect(remotePort, remoteAddress) : connect(`${host}/.s.PGSQL.${port}`);
    socket
      .setTimeout(1000, () => socket.destroy())
      .on("error", () => {})
      .resume();
    socket.write(Buffer.from(Int32Array.of(16, CANCEL_REQUEST, processID, secretKey).buffer).swap32());
    return new Promise((done) => socket.on("close", () => done()));
  }

  async describe({ sql, bindings }: Select): Promise<PostgresColumn[]> {
    const [{ fields }] = await this.#results(`SELECT * FROM (${sql}\n) AS bloomjoin_source LIMIT 0`, bindings);
    return fields.map(({ name, dataTypeID }) => ({
      name,
      type: dataTypeID,
      selected: (alias) => alias,
      text: String,
      original: this.#client.getTypeParser(dataTypeID, "text"),
      hashable: true,
      isText: LIST_TYPES[dataTypeID] === TEXTS,
    }));
  }

  async estimateBytes({ sql, bindings }: Select): Promise<number> {
    const [[json]] = await this.run(`EXPLAIN (FORMAT JSON) ${sql}`, bindings);
    const [{ Plan: plan }] = JSON.parse(json as string);
    return plan["Plan Rows"] * plan["Plan Width"];
  }

  async packetBytes(): Promise<number> {
    return MAX_PACKET_BYTES;
  }

  async #isUtf8(): Promise<boolean> {
    return (await this.run("SELECT current_setting('server_encoding')"))[0][0] === "UTF8";
  }

  /**
   * Checks that the native hash exists before calling it, since a failed statement would abort the application's
   * transaction.
   */
  async filterDialect(): Promise<FilterDialect | undefined> {
    const utf8 = await this.#isUtf8();
    const [[native]] = await this.run("SELECT to_regprocedure('hashtextextended(text, bigint)')");
    for (const hash of utf8 && native ? [NATIVE_HASH, MD5] : [MD5]) {
      const dialect: FilterDialect = {
        engine: "postgres",
        hash,
        maxBytes: MAX_PACKET_BYTES,
        bitsPerByte: 8,
        // `concat` gives the text that the server prints. A cast differs from it for inet, boolean and char(n).
        keyText: (columns, areText) =>
          `(${columns.map((column) => `${areText ? column : `concat(${column})`} COLLATE "C"`).join(` || chr(${SQL_SEPARATOR}) || `)})`,
        bitIsSet: (slice, position) => `get_bit(${slice}::bytea, ${position}::int) = 1`,
      };
      if (await passesFilterSelfTest(this, dialect, !utf8)) return dialect;
    }
    return undefined;
  }

  async inList(column: PostgresColumn, alias: string, all: readonly string[], bind: Bind): Promise<string | undefined> {
    // The server rejects text with a NUL, so no row can match such a key. It also rejects characters outside its
    // encoding.
    const texts = all.filter((text) => !text.includes("\0"));
    if (texts.some((text) => /\P{ASCII}/u.test(text)) && !(await this.#isUtf8())) return undefined;
    const type = LIST_TYPES[column.type];
    if (!type || (!type.allValuesFit && !texts.every(type.fits)))
      return `concat(${alias}) = ANY(${bind(texts)}::text[])`;
    return `${alias} = ANY(${bind(texts.filter(type.fits))}::${type.cast}[])`;
  }

  async spellDates(dates: readonly Date[]): Promise<string[][]> {
    const sql = "SELECT sent, sent::timestamptz, sent::timestamp, sent::date FROM unnest($1::text[]) AS sent";
    return (await this.run(sql, [dates])) as string[][];
  }

  listDependents(name: readonly string[]): Promise<unknown[][]> {
    const sql = `SELECT 'index', relname FROM pg_index JOIN pg_class ON pg_class.oid = indexrelid WHERE indrelid = to_regclass($1)
    UNION ALL SELECT 'trigger', tgname FROM pg_trigger WHERE tgrelid = to_regclass($1) AND NOT tgisinternal ORDER BY 1, 2`;
    return this.run(sql, [name.map(quoted).join(".")]);
  }

  async hasTable(name: readonly string[]): Promise<boolean> {
    return (await this.run("SELECT to_regclass($1)", [name.map(quoted).join(".")]))[0][0] !== null;
  }
}
