// Turns the text of arguments into the library's values.
import { InvalidArgumentError } from "commander";
import { splitRecords } from "../csv/split-records.js";
import { PLAIN_CSV } from "../csv/write.js";
import { OptionError } from "../errors.js";
import type { Input } from "../inputs/open-input.js";

export function parseNumber(text: string): number {
  const value = text.endsWith("%") ? Number(text.slice(0, -1)) / 100 : Number(text);
  if (text.trim() === "" || Number.isNaN(value)) throw new InvalidArgumentError("It must be a number.");
  return value;
}

/** A comma-separated list, in which CSV's quotes protect a comma. */
export function parseList(text: string): string[] {
  const [record, ...more] = splitRecords(text, PLAIN_CSV);
  if (!record || record.malformed || more.length > 0) {
    throw new InvalidArgumentError(`It must be a comma-separated list, with quotes around an item that holds a comma.`);
  }
  return record.fields;
}

export function collect(text: string, earlier: readonly string[] = []): string[] {
  return [...earlier, text];
}

export function inputsOf(...paths: string[]): Input[] {
  if (paths.filter((path) => path === "-").length > 1) throw new OptionError("only one input can be standard input");
  return paths.map((path) => (path === "-" ? process.stdin : path));
}
