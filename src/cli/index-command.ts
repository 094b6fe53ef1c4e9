// `bloomjoin index …`: builds, describes and drops skip indexes.

import type { Command } from "commander";
import { formatCount, plural, printable, showList } from "../base/printable.js";
import { resolveKeyOptions } from "../keys/key-options.js";
import type { IndexOptions, IndexReport } from "../skip-index/manage-indexes.js";
import { parseNumber } from "./arguments.js";
import { matchingFlags } from "./describe-filter.js";
import { interruption } from "./exit.js";
import { formatBytes } from "./format.js";
import type { MatchingFlags, ReadingFlags, RunningFlags } from "./shared-options.js";
import {
  addMatchingOptions,
  addReadingOptions,
  addRunningOptions,
  INDEX_DIR,
  ON,
  refuseRejectsOverwriting,
  toKeyOptions,
  toReadOptions,
} from "./shared-options.js";
import { clearProgress, print, reporting, say } from "./terminal.js";

const EXAMPLES = `
Examples:
  bloomjoin index build 'logs/*.csv.gz' --on user
  bloomjoin lookup 'logs/*.csv.gz' --on user u17 u42`;

const FILES = ["<files...>", "files or quoted globs"] as const;

interface BuildFlags extends ReadingFlags, MatchingFlags, RunningFlags, Pick<IndexOptions, "on" | "fpr" | "indexDir"> {}

const loadLibrary = (): Promise<typeof import("../skip-index/manage-indexes.js")> =>
  import("../skip-index/manage-indexes.js");

function describeIndex({ file, status, contents }: IndexReport): string {
  if (!contents) return `${printable(file)}: ${status}\n`;
  const { on, keyOptions, rows, blocks, bytes } = contents;
  const key = [`on ${showList(on)}`, matchingFlags(resolveKeyOptions(keyOptions))].join(" ").trim();
  return `${printable(file)}: ${status}, ${key}, ${plural(rows, "row")} in ${plural(blocks, "block")}, ${formatBytes(bytes)}\n`;
}

async function build(files: string[], flags: BuildFlags): Promise<void> {
  const { on, fpr, indexDir, threads, memory, tempDir, quiet } = flags;
  refuseRejectsOverwriting([flags], files);
  const options = { on, fpr, indexDir, threads, memory, tempDir, ...toReadOptions(flags), ...toKeyOptions(flags) };
  const reports = await (await loadLibrary()).buildIndex(files, {
    ...options,
    ...reporting(quiet, false),
    signal: interruption,
  });
  clearProgress();
  const built = reports.filter(({ status }) => status === "built");
  const bytes = built.reduce((sum, { contents }) => sum + (contents?.bytes ?? 0), 0);
  const current =
    reports.length > built.length ? `; ${formatCount(reports.length - built.length)} had a current index` : "";
  if (!quiet) say(`indexed ${plural(built.length, "file")}, with ${formatBytes(bytes)} of index${current}`);
}

async function info(
  files: string[],
  { indexDir, json }: { readonly indexDir?: string; readonly json?: boolean },
): Promise<void> {
  const reports = await (await loadLibrary()).indexInfo(files, { indexDir });
  await print(json ? `${JSON.stringify(reports, null, 2)}\n` : reports.map(describeIndex).join(""));
}

async function drop(files: string[], { indexDir }: { readonly indexDir?: string }): Promise<void> {
  const removed = await (await loadLibrary()).dropIndex(files, { indexDir });
  say(`dropped the index of ${plural(removed.length, "file")}`);
}

export function addIndexCommand(program: Command): void {
  const index = program
    .command("index")
    .description("build skip indexes, with which a few keys read little of a file")
    .addHelpText("after", EXAMPLES);
  const command = index
    .command("build")
    .description("index each file that has no current index")
    .argument(...FILES)
    .requiredOption(...ON)
    .option("--fpr <rate>", "the chance that one absent key makes a block be read (default: 0.0005)", parseNumber)
    .option(...INDEX_DIR)
    .action(build);
  addMatchingOptions(command);
  addReadingOptions(command);
  addRunningOptions(command);
  index
    .command("info")
    .description("check and describe each file's index")
    .argument(...FILES)
    .option("--json", "as JSON")
    .option(...INDEX_DIR)
    .action(info);
  index
    .command("drop")
    .description("remove each file's index")
    .argument(...FILES)
    .option(...INDEX_DIR)
    .action(drop);
}
