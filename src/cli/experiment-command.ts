// Declares and runs `bloomjoin experiment`.
import { setImmediate } from "node:timers/promises";
import type { Command } from "commander";
import { checkInteger } from "../base/check.js";
import type { RateRow } from "../experiment/studies.js";
import { parseFolder, parseNumber } from "./arguments.js";
import { interruption } from "./exit.js";
import { formatPercent } from "./format.js";
import { print } from "./terminal.js";

const COLUMN_WIDTHS = [13, 9, 10, 10, 22, 12, 10, 8];

function formatRow(cells: readonly string[]): string {
  return `${cells
    .map((cell, index) => cell.padEnd(COLUMN_WIDTHS[index]))
    .join("")
    .trimEnd()}\n`;
}

async function run({ output, keys }: { readonly output?: string; readonly keys: number }): Promise<void> {
  checkInteger("keys", keys, 100, 10_000_000);
  const { rateStudy } = await import("../experiment/studies.js");
  const writeReport =
    output === undefined ? undefined : (await import("../experiment/write-report.js")).prepareReport(output);
  await print(formatRow(["kind", "hash", "bits/key", "measured", "95% interval", "theory", "build ms", "query ms"]));
  const rows: RateRow[] = [];
  for (const row of rateStudy(keys)) {
    rows.push(row);
    const [rate, low, high, theory] = [row.rate, row.low, row.high, row.theory].map(formatPercent);
    await print(
      formatRow([
        row.kind,
        row.hash,
        row.bitsPerKey.toFixed(1),
        rate,
        `${low} to ${high}`,
        theory,
        row.buildMs.toFixed(0),
        row.queryMs.toFixed(0),
      ]),
    );
    await setImmediate();
    interruption.throwIfAborted();
  }
  await writeReport?.(rows, keys);
}

export function addExperimentCommand(program: Command): void {
  program
    .command("experiment")
    .description("measure false positives and times for every kind and hash, beside theory")
    .option("-o, --output <dir>", "also write CSV files and SVG plots", parseFolder)
    .option("--keys <n>", "keys added, and absent keys asked about", parseNumber, 500_000)
    .action(run);
}
