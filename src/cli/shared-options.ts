// The flags that several commands share, and their conversion to library options.

import { type Command, Option } from "commander";
import type { InputRole } from "../base/message.js";
import type { ReadOptions } from "../csv/read-options.js";
import { RAGGED_CHOICES, READ_OPTION_NAMES, TEXT_FORMATS } from "../csv/read-options.js";
import type { PairOptions } from "../inputs/pair-options.js";
import type { KeyOptions } from "../keys/key-options.js";
import { OUT_QUOTES } from "../relation/dialect.js";
import type { JoinKind, Side } from "../relation/pair.js";
import { JOIN_KINDS } from "../relation/pair.js";
import { collect, parseFilePath, parseFolder, parseList, parseNumber, refuseOverwriting } from "./arguments.js";

// The *Flags types hold what commander parses from each group of options, under camel-case names.

export interface ReadingFlags extends ReadOptions {
  /** Commander knows `--no-header` as `header: false`, but `--left-no-header` only as `leftNoHeader: true`. */
  readonly noHeader?: boolean;
}

/** The reading flags for one input, such as `leftSkipLines`. */
export type RoleReadingFlags<Role extends InputRole> = {
  readonly [Name in keyof ReadingFlags as `${Role}${Capitalize<Name>}`]: ReadingFlags[Name];
};

export interface MatchingFlags extends Omit<KeyOptions, "nulls"> {
  readonly null?: string[];
}

export type FormatFlags = Pick<PairOptions, "outDelimiter" | "escapeFormulas">;

export interface KeyListFlags {
  readonly encoding?: string;
  readonly quiet?: boolean;
}

export interface RunningFlags {
  readonly threads?: number;
  readonly memory?: string;
  readonly tempDir?: string;
  readonly quiet?: boolean;
}

type ResultFlags = Pick<PairOptions, "fill" | "suffix" | "keepKeys" | "indicator" | "outQuote" | "outCrlf" | "outBom">;

export interface PairFlags extends ResultFlags, ReadingFlags, RoleReadingFlags<Side>, MatchingFlags, FormatFlags {
  readonly on?: string[];
  readonly leftOn?: string[];
  readonly rightOn?: string[];
  readonly how: JoinKind;
  readonly select?: string[];
}

function readingOptions(prefix: string): Option[] {
  return [
    new Option(
      `--${prefix}delimiter <text>`,
      "such as ; or :: or \\x01, or tab, whitespace or none (default: detected)",
    ),
    new Option(`--${prefix}format <name>`, "for a pipe, or a name that does not show it").choices(TEXT_FORMATS),
    new Option(`--${prefix}quote <char>`, 'a character, or none (default: ")'),
    new Option(`--${prefix}escape <char>`, "escapes a quote inside quotes (default: doubling)"),
    new Option(`--${prefix}no-header`, "the first line is a row; give columns by position"),
    new Option(`--${prefix}skip-lines <n>`, "pass over the first lines").argParser(parseNumber),
    new Option(`--${prefix}encoding <name>`, "such as windows-1250 (default: detected)"),
    new Option(`--${prefix}ragged <what>`, "what to do with a faulty row").choices(RAGGED_CHOICES),
    new Option(`--${prefix}rejects <path>`, "list the rows that --ragged skip leaves out").argParser(parseFilePath),
    new Option(`--${prefix}comment <prefix>`, "skip the lines that start with it"),
    new Option(`--${prefix}skip-footer <n>`, "leave out the last lines").argParser(parseNumber),
    new Option(`--${prefix}skip-spaces`, "ignore spaces beside delimiters"),
    new Option(`--${prefix}unescape`, "read backslash escapes, as in MySQL's and PostgreSQL's dumps"),
    new Option(`--${prefix}row-names`, "the header is one name short, as R writes it"),
  ];
}

/** Adds the reading options, and a hidden copy of them for each prefix, such as `--left-delimiter`. */
export function addReadingOptions(command: Command, prefixes: readonly string[] = []): void {
  const also = prefixes.length > 0 ? ` (for one input: ${prefixes.map((prefix) => `--${prefix}-…`).join(", ")})` : "";
  command.optionsGroup(`Reading${also}:`);
  for (const option of readingOptions("")) command.addOption(option);
  for (const option of prefixes.flatMap((prefix) => readingOptions(`${prefix}-`))) command.addOption(option.hideHelp());
}

export function toReadOptions<Role extends InputRole = never>(
  flags: ReadingFlags & RoleReadingFlags<NoInfer<Role>>,
  role?: Role,
): ReadOptions {
  const read = (name: keyof ReadingFlags): unknown =>
    Reflect.get(flags, role ? role + name[0].toUpperCase() + name.slice(1) : name);
  return {
    ...Object.fromEntries(READ_OPTION_NAMES.map((name) => [name, read(name)])),
    header: read("header") === false || read("noHeader") ? false : undefined,
  };
}

export function addMatchingOptions(command: Command, hidden = false): void {
  command.optionsGroup("Matching (values are never rewritten):");
  for (const option of [
    new Option("--trim", "ignore spaces around keys"),
    new Option("--ignore-case", "ignore letter case"),
    new Option("--numeric", "compare numbers by value: 007 = 7 = 7.0"),
    new Option("--normalize", "compare in Unicode normal form C"),
    new Option("--null <text>", "a text that means no value; may be repeated").argParser(collect),
    new Option("--match-empty", "let empty keys match each other"),
  ]) {
    command.addOption(option.hideHelp(hidden));
  }
}

export const INDEX_DIR = [
  "--index-dir <dir>",
  "the folder of the skip indexes (default: beside their files)",
  parseFolder,
] as const;
export const NO_INDEX = ["--no-index", "read everything, even with a skip index"] as const;
export const ON = ["--on <cols>", "key columns: names or positions from 1, comma-separated", parseList] as const;

export function addOutFormatOption(command: Command): void {
  command.addOption(new Option("--out-format <name>", "default: csv, unless -o ends in .jsonl").choices(TEXT_FORMATS));
}

export function addFormatOptions(command: Command): void {
  command
    .option("--out-delimiter <char>", "default: the inputs' if they agree, or a comma")
    .option("--escape-formulas", "put ' before values that a spreadsheet would run");
}

/** For a command that takes keys as arguments or from standard input. */
export function addKeyListOptions(command: Command): void {
  command
    .argument("[keys...]", "default: the lines of standard input; a composite key is comma-separated")
    .option("--encoding <name>", "of standard input (default: detected)")
    .option("-q, --quiet", "no notices");
}

export function toKeyOptions({
  trim,
  ignoreCase,
  numeric,
  normalize,
  null: nulls,
  matchEmpty,
}: MatchingFlags): KeyOptions {
  return { trim, ignoreCase, numeric, normalize, nulls, matchEmpty };
}

export function addRunningOptions(command: Command): void {
  command
    .optionsGroup("Running:")
    .option("--threads <n>", "default: one per core, up to 8", parseNumber)
    .option("--memory <size>", "past this, work spills to disk (default: 1GB)")
    .option("--temp-dir <dir>", "where it spills", parseFolder)
    .option("-q, --quiet", "no notices and no progress bar");
}

/** Adds the options that define a join's result, shared by `join` and `validate`. */
export function addPairOptions(command: Command, prefixes: readonly string[], addCommonOptions: () => void): void {
  command
    .optionsGroup("Common options:")
    .option(...ON)
    .option("--left-on <cols>", "key columns of the left input", parseList)
    .option("--right-on <cols>", "key columns of the right input", parseList)
    .addOption(new Option("--how <kind>", "semi and anti keep left rows").choices(JOIN_KINDS).default("inner"))
    .option("--select <cols>", "the result's columns to keep, in this order", parseList);
  addCommonOptions();
  addMatchingOptions(command);
  addReadingOptions(command, prefixes);
  command
    .optionsGroup("The result:")
    .option("--fill <text>", "the value in the absent side's columns of an outer join")
    .option("--suffix <text>", "for a right column whose name clashes (default: _right)")
    .option("--keep-keys", "keep the right input's key columns")
    .option("--indicator <name>", "add a last column of left, right or both");
  addFormatOptions(command);
  command
    .addOption(new Option("--out-quote <when>", "default: needed").choices(OUT_QUOTES))
    .option("--out-crlf", "end lines with CRLF, for spreadsheets")
    .option("--out-bom", "start with a byte-order mark, for spreadsheets");
}

/** A list of rejected rows is of another kind than the files beside it, and so can only destroy them. */
export function refuseRejectsOverwriting(
  reading: readonly ReadOptions[],
  others: readonly (string | undefined)[],
): void {
  for (const { rejects } of reading) refuseOverwriting("--rejects", rejects as string | undefined, others);
}

export function toPairOptions(flags: PairFlags & RunningFlags): PairOptions {
  const { on, leftOn, rightOn, how, select, outDelimiter, escapeFormulas, memory, tempDir } = flags;
  const { fill, suffix, keepKeys, indicator, outQuote, outCrlf, outBom } = flags;
  return {
    ...{ fill, suffix, keepKeys, indicator, outQuote, outCrlf, outBom },
    on,
    leftOn,
    rightOn,
    how,
    select,
    outDelimiter,
    escapeFormulas,
    memory,
    tempDir,
    ...toReadOptions(flags),
    ...toKeyOptions(flags),
    left: toReadOptions(flags, "left"),
    right: toReadOptions(flags, "right"),
  };
}
