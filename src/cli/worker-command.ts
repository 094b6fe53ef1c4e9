// Declares and runs `bloomjoin worker`.
import type { Command } from "commander";
import { printable } from "../base/printable.js";
import { collect, parseNumber } from "./arguments.js";
import { interruption } from "./exit.js";
import type { RunningFlags } from "./shared-options.js";
import { addRunningOptions } from "./shared-options.js";
import { say } from "./terminal.js";

const EXAMPLES = `
Example:
  bloomjoin worker --redis redis://queue:6379 --root /shared
  bloomjoin join '/shared/a/*.csv' '/shared/b/*.csv.gz' --on id --cluster redis://queue:6379 --work-dir /shared/work`;

interface WorkerFlags extends RunningFlags {
  readonly redis: string;
  readonly root: string[];
  readonly stallSeconds?: number;
}

async function run({ redis, root, threads, memory, tempDir, stallSeconds, quiet }: WorkerFlags): Promise<void> {
  const { startWorker } = await import("../cluster/worker.js");
  const onNotice = quiet ? undefined : (message: string): void => say(`bloomjoin: ${printable(message)}`);
  const worker = await startWorker({ redis, roots: root, threads, memory, tempDir, stallSeconds, onNotice });
  if (!interruption.aborted) await new Promise((stop) => interruption.addEventListener("abort", stop));
  await worker.close();
}

export function addWorkerCommand(program: Command): void {
  const command = program
    .command("worker")
    .description("do the jobs of `join --cluster`, until it is stopped")
    .requiredOption("--redis <url>", "such as redis://host:6379; the password may be in REDIS_PASSWORD")
    .requiredOption("--root <dir>", "a folder that it may read and write under; may be repeated", collect)
    .option("--stall-seconds <n>", "a job whose worker is silent this long is run again (default: 30)", parseNumber)
    .addHelpText("after", EXAMPLES)
    .action(run);
  addRunningOptions(command);
}
