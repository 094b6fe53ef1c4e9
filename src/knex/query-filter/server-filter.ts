import { BloomjoinError, OptionError } from "../../base/errors.js";
import type { Engine } from "../../databases/shared/names.js";
import type { Session } from "../../databases/shared/session.js";
import { type Bind, SqlFilter } from "../../databases/shared/sql-filter.js";
import { type KeyPart, keyBytes, partToText } from "../../keys/key.js";
import type { KeyComparison } from "./key-comparison.js";
import { compareOnMysql } from "./mysql.js";
import { compareOnPostgres } from "./postgres.js";

/** knex's MySQL client sends bytes as hexadecimal digits, and the rest of the query needs room too. */
const SHARE_OF_PACKET = 0.4;

/** A filter for one kind of server, from `createQueryFilter`. */
export class ServerFilter {
  readonly keyColumns: number | undefined;
  readonly #filter: SqlFilter;
  readonly #comparisons: readonly KeyComparison[];

  /** @internal */
  static async create(
    session: Session,
    keys: readonly (readonly KeyPart[])[],
    keyColumns: number | undefined,
    fpr: number,
  ): Promise<ServerFilter> {
    if (keys.some((parts) => parts.some((part) => part instanceof Uint8Array)))
      throw new OptionError("a server's filter takes text and numbers; for binary keys, use whereInList");
    const dialect = await session.filterDialect();
    if (!dialect)
      throw new BloomjoinError("this server does not answer a known filter as bloomjoin does; use whereInList");
    const comparisons: KeyComparison[] = [];
    for (let column = 0; column < (keyColumns ?? 0); column++) {
      const values = keys.map((parts) => parts[column]);
      const given = {
        isComposite: keyColumns !== 1,
        texts: values.map(asDriversSend),
        hasNumbers: values.some((value) => typeof value !== "string"),
      };
      comparisons.push(dialect.engine === "postgres" ? compareOnPostgres(given) : await compareOnMysql(given, session));
    }
    const filter = new SqlFilter(dialect, keyColumns, keys.length, fpr, dialect.maxBytes * SHARE_OF_PACKET);
    for (const parts of keys)
      filter.add(keyBytes(parts.map((part, column) => comparisons[column].form(asDriversSend(part)))));
    return new ServerFilter(filter, comparisons);
  }

  private constructor(filter: SqlFilter, comparisons: readonly KeyComparison[]) {
    this.keyColumns = filter.keyColumns;
    this.#filter = filter;
    this.#comparisons = comparisons;
  }

  get bits(): number {
    return this.#filter.bits;
  }

  /** @internal */
  get engine(): Engine {
    return this.#filter.engine;
  }

  /** @internal */
  predicate(columns: readonly string[], bind: Bind): string {
    const comparisons = this.#comparisons;
    if (comparisons.length === 0) return "FALSE";
    const forms = columns.map((column, index) => comparisons[index].formSql(column));
    const isSure = columns.map((column, index) => comparisons[index].isSureSql(column, bind)).join(" AND ");
    const isPresent = columns.map((column) => `${column} IS NOT NULL`).join(" AND ");
    return `${isPresent} AND ((${isSure}) IS NOT TRUE OR ${this.#filter.predicate(forms, bind, true)})`;
  }
}

/** Both drivers send a number as `String` prints it, which past 2^53 is not its every digit. */
function asDriversSend(part: KeyPart): string {
  return typeof part === "number" ? String(part) : partToText(part);
}
