// The options for reading an input, and their validation.
import { checkChoice, checkFlag, checkInteger, refuse } from "../base/check.js";
import { OptionError } from "../base/errors.js";
import type { InputRole } from "../base/message.js";
import type { Dialect, RowRules } from "../relation/dialect.js";
import { NO_DELIMITER, WHITESPACE } from "../relation/dialect.js";

/** How to read an input. Whatever is left out is detected, or takes CSV's usual value. */
export interface ReadOptions {
  /** One ASCII character, `"tab"`, `"whitespace"` for runs of spaces and tabs, or `"none"` for one column. */
  readonly delimiter?: string;
  /** One ASCII character, or `"none"`. Default `"`. */
  readonly quote?: string;
  /** The character that escapes a quote inside quotes. By default quotes are doubled. */
  readonly escape?: string;
  /** Whether the first row names the columns. Default true. */
  readonly header?: boolean;
  /** The number of lines to skip at the start. */
  readonly skipLines?: number;
  /** Any name that iconv-lite knows. */
  readonly encoding?: string;
  /** `"pad"` fills short rows with empty values. Default `"error"`. */
  readonly ragged?: "error" | "pad";
}

export const READ_OPTION_NAMES = ["delimiter", "quote", "escape", "header", "skipLines", "encoding", "ragged"] as const;

/** `ReadOptions` after validation, with defaults applied. Undefined values are detected. */
export interface ReadRules extends Omit<Dialect, "delimiter">, RowRules {
  readonly delimiter: string | undefined;
  readonly header: boolean;
  readonly skipLines: number | undefined;
  readonly encoding: string | undefined;
  /** Set for a join's result, whose empty rows at the end may be data. */
  readonly keepsEmptyRows: boolean;
  /** Set for a result whose header may look like a title, or end in unnamed columns. Nothing is then left out. */
  readonly literal: boolean;
  /** Names that the header probably holds, to find it by when the key has none. */
  readonly likelyNames: readonly string[];
}

function checkCharacter(name: string, value: string, others: string): string {
  const fits =
    typeof value === "string" && value.length === 1 && value.charCodeAt(0) < 0x80 && !"\r\n\0".includes(value);
  return fits ? value : refuse(name, `one ASCII character${others}`, value);
}

export function checkDelimiter(name: string, value: string): string {
  if (value === "tab" || value === "\\t") return "\t";
  return value === WHITESPACE ? value : checkCharacter(name, value, ", tab or whitespace");
}

export function resolveReadOptions(options: ReadOptions, role?: InputRole): ReadRules {
  const given = options.delimiter === "none" ? NO_DELIMITER : options.delimiter;
  const delimiter = given === undefined ? undefined : checkDelimiter("delimiter", given);
  const quote = options.quote === "none" ? "" : checkCharacter("quote", options.quote ?? '"', " or none");
  if (quote === "" && options.escape !== undefined)
    throw new OptionError("escape works inside quotes, so it needs a quote character");
  const escaper = options.escape === undefined ? quote : checkCharacter("escape", options.escape, "");
  const separators = delimiter === WHITESPACE ? [" ", "\t"] : [delimiter];
  if (separators.includes(quote) || separators.includes(escaper)) {
    throw new OptionError("the delimiter must differ from the quote and escape characters");
  }
  if (options.encoding !== undefined && typeof options.encoding !== "string")
    refuse("encoding", "a name", options.encoding);
  return {
    delimiter,
    quote,
    escape: escaper,
    header: checkFlag("header", options.header, true),
    skipLines: options.skipLines === undefined ? undefined : checkInteger("skipLines", options.skipLines, 0),
    encoding: options.encoding,
    pad: checkChoice("ragged", options.ragged ?? "error", ["error", "pad"]) === "pad",
    role,
    keepsEmptyRows: false,
    literal: false,
    likelyNames: [],
  };
}
