// Declares and runs `bloomjoin validate`.
import type { Command } from "commander";
import { writeAll } from "../outputs/output.js";
import { describeValid, ValidationError } from "../validate/report.js";
import { parsePath, refuseOverwriting, resolveInputs } from "./arguments.js";
import { interruption } from "./exit.js";
import type { PairFlags, RoleReadingFlags, RunningFlags } from "./shared-options.js";
import { addPairOptions, addRunningOptions, toPairOptions, toReadOptions } from "./shared-options.js";
import { openStandardOutput, reporting, say } from "./terminal.js";

const EXAMPLES = `
Examples:
  bloomjoin validate customers.csv orders.csv joined.csv --on customer_id
  bloomjoin validate a.csv b.csv theirs.csv --on id --how left --reference-output right.csv`;

interface ValidateFlags extends PairFlags, RunningFlags, RoleReadingFlags<"result"> {
  readonly referenceOutput?: string;
}

async function run(leftPath: string, rightPath: string, resultPath: string, flags: ValidateFlags): Promise<void> {
  const [left, right, result] = resolveInputs(leftPath, rightPath, resultPath);
  refuseOverwriting("--reference-output", flags.referenceOutput, [leftPath, rightPath, resultPath]);
  const { runValidation } = await import("../validate/run-validation.js");
  const print = (chunks: AsyncIterable<Uint8Array>): Promise<void> =>
    writeAll(chunks, openStandardOutput(interruption));
  const options = {
    ...toPairOptions(flags),
    ...reporting(flags.quiet, false),
    result: toReadOptions(flags, "result"),
    referenceOutput: flags.referenceOutput,
    signal: interruption,
  };
  const report = await runValidation(left, right, result, options, flags.referenceOutput === "-" ? print : undefined);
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
  addPairOptions(command, ["left", "right", "result"]);
  command.option("--reference-output <path>", "write the Map join's rows; - is standard output", parsePath);
  addRunningOptions(command, false);
}
