// Writes each study's results as a CSV file and an SVG plot.
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { describeError, OutputError } from "../base/errors.js";
import { formatLine } from "../csv/write.js";
import { writeWholeFile } from "../outputs/file-output.js";
import { plotOverflow, plotRates, plotSmallFilters, plotZipf } from "./plots.js";
import { overflowStudy, type RateRow, smallFilterStudy, zipfStudy } from "./studies.js";

const MAX_ZIPF_MEMBERS = 10_000;

/** Creates the folder now, so that a bad path fails early. Returns the function that writes the report. */
export function prepareReport(folder: string): (rates: readonly RateRow[], keys: number) => Promise<void> {
  try {
    mkdirSync(folder, { recursive: true });
  } catch (cause) {
    throw new OutputError(`cannot write to ${folder}: ${describeError(cause)}`, { cause });
  }
  return (rates, keys) => writeReport(folder, rates, keys);
}

/** Runs the three studies besides `rateStudy`, and writes a CSV file and a plot for each of the four. */
async function writeReport(folder: string, rates: readonly RateRow[], keys: number): Promise<void> {
  const write = async <Row extends object>(
    name: string,
    rows: readonly Row[],
    plot: (rows: readonly Row[], keys: number) => string,
  ): Promise<void> => {
    const text = (value: unknown): string =>
      String(typeof value === "number" && !Number.isInteger(value) ? Number(value.toPrecision(4)) : value);
    const lines = [Object.keys(rows[0]), ...rows.map((row) => Object.values(row).map(text))].map((values) =>
      formatLine(values),
    );
    await writeWholeFile(join(folder, `${name}.csv`), Buffer.from(lines.join("")));
    await writeWholeFile(join(folder, `${name}.svg`), Buffer.from(plot(rows, keys)));
  };
  await write("rate-by-size", rates, plotRates);
  await write("rate-by-keys", smallFilterStudy(), plotSmallFilters);
  await write("counter-overflow", overflowStudy(keys), plotOverflow);
  await write("weighted-zipf", zipfStudy(Math.min(keys, MAX_ZIPF_MEMBERS)), plotZipf);
}
