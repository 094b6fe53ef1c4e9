// A query filter on MariaDB. Most of its collations ignore case and accents, so the form is a text's weights under
// utf8mb4_general_ci, which has one weight for each character. It also converts freely between text, numbers and dates.
import type { Session } from "../../databases/shared/session.js";
import type { Bind } from "../../databases/shared/sql-filter.js";
import { type ColumnKeys, findShape, type KeyComparison, SHAPES, withoutPadding } from "./key-comparison.js";

const WEIGHT_DIGITS = 4;
const LATIN_LETTERS = "ÀÁÂÃÄÅÇÈÉÊËÌÍÎÏÑÒÓÔÕÖÙÚÛÜÝàáâãäåçèéêëìíîïñòóôõöùúûüýÿ";
/** A DOUBLE keeps this many digits, and MariaDB compares text with a number as one. */
const EXACT_DIGITS = 15;

/** Collations that call two texts equal only if utf8mb4_general_ci does, as long as both keep to an alphabet. */
const FAMILIES: readonly { readonly collations: string; readonly alphabet?: string }[] = [
  { collations: "^(utf8|utf8mb3|utf8mb4|ascii)_general(_nopad)?_ci$|_bin$" },
  {
    collations: "_(unicode|unicode_520|0900_a[is]|uca1400(_nopad)?_a[is])(_nopad)?_c[is]$",
    alphabet: ` -~${LATIN_LETTERS}`,
  },
  { collations: "^latin1_(swedish|general)_c[is]$|^binary$", alphabet: " -~" },
];

const asUtf8 = (sql: string): string => `CONVERT(${sql} USING utf8mb4)`;
const weigh = (text: string): string => `HEX(WEIGHT_STRING(${text} COLLATE utf8mb4_general_ci))`;

async function fetchWeights(session: Session, texts: readonly string[]): Promise<Map<string, string>> {
  const seen = new Set<string>();
  for (const text of texts) for (const char of text) seen.add(char);
  const chars = [...seen];
  const values: unknown[] = [];
  // The spaces keep two lone surrogates from making one character, and the x keeps the last from being padding.
  const sql = `SELECT CAST(${weigh(session.bindText(session.bindTo(values), `${chars.join(" ")}x`))} AS BINARY)`;
  const digits = String((await session.run(sql, values))[0][0]);
  return new Map(chars.map((char, index) => [char, digits.slice(2 * index * WEIGHT_DIGITS).slice(0, WEIGHT_DIGITS)]));
}

/** Bound as ASCII, so that the connection's character set cannot change it. */
function matches(text: string, pattern: string, bind: Bind): string {
  const bound = asUtf8(`UNHEX(${bind(Buffer.from(pattern).toString("hex"))})`);
  return `${asUtf8(text)} COLLATE utf8mb4_bin REGEXP ${bound} COLLATE utf8mb4_bin`;
}

export async function compareOnMysql(keys: ColumnKeys, session: Session): Promise<KeyComparison> {
  const { texts, hasNumbers } = keys;
  const weights = await fetchWeights(session, texts);
  const shape = findShape(keys);
  const families = FAMILIES.filter(({ alphabet }) => {
    const outside = new RegExp(`[^${alphabet}]`);
    return !alphabet || !texts.some((text) => outside.test(text));
  });
  // Within a composite key, even an integer column is compared with text as a DOUBLE.
  const mayRound =
    shape === "decimal" &&
    texts.some((text) => (keys.isComposite || text.includes(".")) && withoutPadding(text).length > EXACT_DIGITS);
  // A YEAR column takes 24 for 2024.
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
        const inAlphabet = alphabet ? ` AND NOT ${matches(column, `[^${alphabet}]`, bind)}` : "";
        return `${matches(`COLLATION(${column})`, collations, bind)}${inAlphabet}`;
      })
      .join(" OR ");

  const isSureAsValue = (column: string, bind: Bind): string => {
    if (!shape || mayRound) return "FALSE";
    // The server's `$` would also match before a last line end.
    const hasShape = matches(column, SHAPES[shape].replaceAll("$", "\\z"), bind);
    if (shape !== "decimal") return hasShape;
    return [
      hasShape,
      // False for a FLOAT that prints too few digits, and for an ENUM, which a number picks by position.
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
      return weigh(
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
