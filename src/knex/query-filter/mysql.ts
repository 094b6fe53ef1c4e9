// Key normalization for MySQL and MariaDB. Most collations there ignore case and accents, so a text's form is its sort
// weights under utf8mb4_general_ci, which has one weight per character. The server also converts implicitly between
// text, numbers and dates.
import type { Session } from "../../databases/shared/session.js";
import type { Bind } from "../../databases/shared/sql-filter.js";
import { type ColumnKeys, findShape, type KeyComparison, SHAPES, withoutPadding } from "./key-comparison.js";

const WEIGHT_DIGITS = 4;
const LATIN_LETTERS = "ÀÁÂÃÄÅÇÈÉÊËÌÍÎÏÑÒÓÔÕÖÙÚÛÜÝàáâãäåçèéêëìíîïñòóôõöùúûüýÿ";
/** A DOUBLE keeps this many digits, and MariaDB compares text with a number as one. */
const EXACT_DIGITS = 15;

/**
 * The collations under which the filter can be trusted: texts that are equal under them are also equal under
 * utf8mb4_general_ci. With an `alphabet`, that holds only for texts made of its characters.
 */
const TRUSTED_COLLATIONS: readonly { readonly collations: string; readonly alphabet?: string }[] = [
  { collations: "^(utf8|utf8mb3|utf8mb4|ascii)_general(_nopad)?_ci$|_bin$" },
  {
    collations: "_(unicode|unicode_520|0900_a[is]|uca1400(_nopad)?_a[is])(_nopad)?_c[is]$",
    alphabet: ` -~${LATIN_LETTERS}`,
  },
  { collations: "^latin1_(swedish|general)_c[is]$|^binary$", alphabet: " -~" },
];

const asUtf8 = (sql: string): string => `CONVERT(${sql} USING utf8mb4)`;
const weightsSql = (text: string): string => `HEX(WEIGHT_STRING(${text} COLLATE utf8mb4_general_ci))`;

async function fetchWeights(session: Session, texts: readonly string[]): Promise<Map<string, string>> {
  const seen = new Set<string>();
  for (const text of texts) for (const char of text) seen.add(char);
  const chars = [...seen];
  const values: unknown[] = [];
  // The spaces stop two lone surrogates from merging into one character. The final x stops a trailing space from being
  // dropped as padding.
  const sql = `SELECT CAST(${weightsSql(session.bindText(session.bindTo(values), `${chars.join(" ")}x`))} AS BINARY)`;
  const digits = String((await session.run(sql, values))[0][0]);
  return new Map(chars.map((char, index) => [char, digits.slice(2 * index * WEIGHT_DIGITS).slice(0, WEIGHT_DIGITS)]));
}

/**
 * The SQL for a regular expression match. The pattern is bound as hex, so the connection's character set cannot change
 * it.
 */
function regexpSql(text: string, pattern: string, bind: Bind): string {
  const bound = asUtf8(`UNHEX(${bind(Buffer.from(pattern).toString("hex"))})`);
  return `${asUtf8(text)} COLLATE utf8mb4_bin REGEXP ${bound} COLLATE utf8mb4_bin`;
}

export async function compareOnMysql(keys: ColumnKeys, session: Session): Promise<KeyComparison> {
  const { texts, hasNumbers } = keys;
  const weights = await fetchWeights(session, texts);
  const shape = findShape(keys);
  const families = TRUSTED_COLLATIONS.filter(({ alphabet }) => {
    const outside = new RegExp(`[^${alphabet}]`);
    return !alphabet || !texts.some((text) => outside.test(text));
  });
  // Within a composite key, even an integer column is compared with text as a DOUBLE.
  const mayRound =
    shape === "decimal" &&
    texts.some((text) => (keys.isComposite || text.includes(".")) && withoutPadding(text).length > EXACT_DIGITS);
  // Keys that could be two-digit years: a YEAR column treats 24 as 2024.
  const shortYears =
    shape === "decimal"
      ? [
          ...new Set(
            texts
              .filter((text) => /^\d\d?(\.|$)/.test(text))
              .map(Number)
              .map(Math.round),
          ),
        ]
      : [];

  const isSureAsText = (column: string, bind: Bind): string =>
    families
      .map(({ collations, alphabet }) => {
        const inAlphabet = alphabet ? ` AND NOT ${regexpSql(column, `[^${alphabet}]`, bind)}` : "";
        return `${regexpSql(`COLLATION(${column})`, collations, bind)}${inAlphabet}`;
      })
      .join(" OR ");

  const isSureAsValue = (column: string, bind: Bind): string => {
    if (!shape || mayRound) return "FALSE";
    // Use `\z`, since the server's `$` also matches before a trailing newline.
    const hasShape = regexpSql(column, SHAPES[shape].replaceAll("$", "\\z"), bind);
    if (shape !== "decimal") return hasShape;
    return [
      hasShape,
      // False for a FLOAT that prints too few digits, and for an ENUM, which a number matches by position.
      `${column} = ${hasNumbers ? `CAST(CONCAT(${column}) AS DECIMAL(65, 30))` : `CONCAT(${column})`}`,
      ...(shortYears.length > 0
        ? [`NOT (CHAR_LENGTH(${column}) = 4 AND ${column} IN (${shortYears.map((year) => `'${year}'`)}))`]
        : []),
    ].join(" AND ");
  };

  return {
    form: (text) => Array.from(withoutPadding(text), (char) => weights.get(char)).join(""),
    formSql(column: string): string {
      const text = `RTRIM(${asUtf8(column)})`;
      return weightsSql(
        `IF(LOCATE('.', BINARY ${text}) = 0, ${text}, TRIM(TRAILING '.' FROM TRIM(TRAILING '0' FROM ${text})))`,
      );
    },
    isSureSql(column: string, bind: Bind): string {
      const ofText = hasNumbers
        ? `CHAR_LENGTH(${column}) <= ${EXACT_DIGITS} AND ${isSureAsValue(column, bind)}`
        : // False for a BIT, which looks like binary text and compares as a number.
          `(${isSureAsText(column, bind)}) AND ${column} = CONCAT(${column})`;
      return `IF(COERCIBILITY(${column}) = COERCIBILITY(1), ${isSureAsValue(column, bind)}, ${ofText})`;
    },
  };
}
