// Declares `bloomjoin filter …`. The subcommands are implemented in filter-verbs.ts.

import { type Command, Option } from "commander";
import { FILTER_KINDS, HASH_NAMES } from "../filters/names.js";
import { parseNumber, parsePath } from "./arguments.js";
import { lazyActions } from "./lazy-actions.js";
import {
  addFormatOptions,
  addKeyListOptions,
  addMatchingOptions,
  addOutFormatOption,
  addReadingOptions,
  addRunningOptions,
  ON,
} from "./shared-options.js";

const EXAMPLES = `
Examples:
  bloomjoin filter build wanted.csv --on id -o wanted.bjf
  bloomjoin filter apply wanted.bjf events.csv --on user_id > maybe.csv
  bloomjoin filter check wanted.bjf 17 42`;

const COMPRESS = ["--compress", "for sending a filter that is far from full"] as const;

const verb = lazyActions(() => import("./filter-verbs.js"));

function addBuild(filter: Command): void {
  const command = filter
    .command("build")
    .description("make a filter from a file's keys")
    .argument("<file>", "a CSV file, or - for standard input")
    .requiredOption(...ON)
    .requiredOption("-o, --output <path>", "the filter file to write, or - for standard output", parsePath)
    .addOption(
      new Option("--kind <kind>", "default: split-block, or classic with another --hash").choices(FILTER_KINDS),
    )
    .addOption(new Option("--hash <name>", "default: xxh64").choices(HASH_NAMES))
    .addOption(
      new Option("--fpr <rate>", "the false-positive rate (default: 0.01)")
        .argParser(parseNumber)
        .conflicts("bitsPerKey"),
    )
    .option("--bits-per-key <bits>", "the size, in place of a rate", parseNumber)
    .option("--capacity <n>", "keys to make room for (default: as many as the file has)", parseNumber)
    .option("--weights <file>", "for --kind weighted: a CSV file of key, frequency and likelihood", parsePath)
    .option(
      "--unlisted-share <share>",
      "the share of queries for keys that it does not list (default: 0.1)",
      parseNumber,
    )
    .option(...COMPRESS)
    .action(verb("build"));
  addMatchingOptions(command);
  addReadingOptions(command, ["weights"]);
  addRunningOptions(command);
}

function addApply(filter: Command): void {
  const command = filter
    .command("apply")
    .description("print the rows of a file that may match, under the filter's own matching options")
    .argument("<filter>")
    .argument("<file>", "a CSV file, or - for standard input")
    .requiredOption(...ON)
    .option("-o, --output <path>", "a file, written whole or not at all; .gz compresses it", parsePath)
    .action(verb("apply"));
  addFormatOptions(command);
  addOutFormatOption(command);
  addMatchingOptions(command, true);
  addReadingOptions(command);
  addRunningOptions(command);
}

export function addFilterCommand(program: Command): void {
  const filter = program
    .command("filter")
    .description("build, query and change filter files")
    .addHelpText("after", EXAMPLES);
  addBuild(filter);
  addApply(filter);
  for (const [name, description] of [
    ["check", "print each key, a tab, and maybe or no"],
    ["add", "add keys"],
    ["remove", "remove keys from a counting filter; removing one that was never added can lose others"],
  ] as const) {
    addKeyListOptions(filter.command(name).description(description).argument("<filter>").action(verb(name)));
  }
  filter.command("clear").description("remove every key").argument("<filter>").action(verb("clear"));
  filter
    .command("merge")
    .description("unite filters that were built with the same options and --capacity")
    .argument("<filters...>")
    .requiredOption("-o, --output <path>", "the filter file to write, or - for standard output", parsePath)
    .option(...COMPRESS)
    .action(verb("merge"));
  filter
    .command("info")
    .description("describe a filter")
    .argument("<filter>")
    .option("--json", "as JSON")
    .option("--cells", "with a small filter's bits or counters")
    .action(verb("info"));
  filter
    .command("size")
    .description("work out how large a filter would be")
    .requiredOption("--keys <n>", "the number of keys", parseNumber)
    .option("--fpr <rate>", "the false-positive rate", parseNumber, 0.01)
    .action(verb("size"));
}
