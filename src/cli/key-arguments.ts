import { readLines } from "../csv/read-lines.js";
import { splitRecords } from "../csv/split-records.js";
import { PLAIN_CSV } from "../csv/write.js";
import { OptionError } from "../errors.js";
import { show } from "../printable.js";
import { interruption } from "./exit.js";
import type { Flags } from "./shared-options.js";
import { reporting } from "./terminal.js";

/** The keys given as arguments, or else the lines of standard input, in batches. */
export async function* keyTexts(
  given: readonly string[],
  { encoding, quiet }: Flags,
): AsyncGenerator<readonly string[]> {
  if (given.length > 0) yield given;
  else yield* readLines("standard input", process.stdin, { encoding, ...reporting(quiet, true), signal: interruption });
}

/** A composite key is written as one line of CSV. */
export function partsOf(text: string, columns = 1): string[] {
  if (columns === 1) return [text];
  const [record] = splitRecords(text, PLAIN_CSV);
  if (record?.fields.length === columns && !record.malformed) return record.fields;
  throw new OptionError(`a key here has ${columns} comma-separated parts, and ${show(text)} does not`);
}
