// Declares and runs `bloomjoin validate`.

import type { Command } from "commander";
import { OptionError } from "../base/errors.js";
import { describeValid } from "../validate/describe-report.js";
import { ValidationError } from "../validate/validation-error.js";
import { parseList, parsePath, refuseOverwriting, resolveInputs } from "./arguments.js";
import { interruption } from "./exit.js";
import { prepareOutput } from "./prepare-output.js";
import type { PairFlags, RoleReadingFlags, RunningFlags } from "./shared-options.js";
import {
  addPairOptions,
  addRunningOptions,
  refuseRejectsOverwriting,
  toPairOptions,
  toReadOptions,
} from "./shared-options.js";
import { openStandardOutput, reporting, say } from "./terminal.js";

const EXAMPLES = `
Examples:
  bloomjoin validate customers.csv orders.csv joined.csv --on customer_id
  bloomjoin validate a.csv b.csv theirs.csv --on id --how left --loose-numbers --diff differences.csv`;

interface ValidateFlags extends PairFlags, RunningFlags, RoleReadingFlags<"result"> {
  readonly resultIgnore?: string[];
  readonly looseNumbers?: boolean;
  readonly referenceOutput?: string;
  readonly diff?: string;
  readonly reportJson?: string;
}

async function run(leftPath: string, rightPath: string, resultPath: string, flags: ValidateFlags): Promise<void> {
  const [left, right, result] = resolveInputs(leftPath, rightPath, resultPath);
  const { looseNumbers, referenceOutput, diff, reportJson, threads } = flags;
  const outputs = Object.entries({
    "--reference-output": referenceOutput,
    "--diff": diff,
    "--report-json": reportJson,
  });
  for (const [index, [flag, path]] of outputs.entries())
    refuseOverwriting(flag, path, [
      leftPath,
      rightPath,
      resultPath,
      ...outputs.slice(0, index).map(([, other]) => other),
    ]);
  if (outputs.filter(([, path]) => path === "-").length > 1)
    throw new OptionError("only one output can be standard output");
  const reading = [flags, ...(["left", "right", "result"] as const).map((role) => toReadOptions(flags, role))];
  refuseRejectsOverwriting(reading, [leftPath, rightPath, resultPath, referenceOutput, diff, reportJson]);
  const writeReport = reportJson === undefined ? undefined : prepareOutput(reportJson);
  const { runValidation } = await import("../validate/run-validation.js");
  const options = {
    ...toPairOptions(flags),
    ...reporting(flags.quiet, false),
    ...{ looseNumbers, referenceOutput, diff, threads },
    result: { ...toReadOptions(flags, "result"), ignore: flags.resultIgnore },
    signal: interruption,
  };
  const setup = { openStandardOutput: () => openStandardOutput(interruption) };
  const report = await runValidation({ left, right, result }, options, setup);
  await writeReport?.(Buffer.from(`${JSON.stringify(report, null, 2)}\n`));
  if (!report.ok) throw new ValidationError(report);
  if (!flags.quiet) say(describeValid(report.expectedRows));
}

export function addValidateCommand(program: Command): void {
  const command = program
    .command("validate")
    .description("check a join made by any tool against a plain Map join")
    .argument("<left>", "a CSV file, or - for standard input")
    .argument("<right>", "the same")
    .argument("<result>", "the join to check; its rows may come in any order")
    .addHelpText("after", EXAMPLES)
    .action(run);
  addPairOptions(command, ["left", "right", "result"], () =>
    command
      .option("--loose-numbers", "compare values that are numbers by value: 7 = 7.0")
      .option("--result-ignore <cols>", "columns of the result to pass over", parseList)
      .option("--diff <path>", "write every missing and extra row; - is standard output", parsePath),
  );
  command
    .optionsGroup("Reports:")
    .option("--report-json <path>", "write the report as JSON", parsePath)
    .option("--reference-output <path>", "write the Map join's rows", parsePath);
  addRunningOptions(command);
}
