// cli/ is the `bloomjoin` command: it parses arguments, calls the library and prints the results.
//
// Start at `COMMANDS` below. Each command is declared in its own *-command.ts, and shared-options.ts holds the options
// that they share. launch.ts is the executable that loads this file, terminal.ts prints, and exit.ts ends the process.

import { readFileSync, writeSync } from "node:fs";
import { availableParallelism } from "node:os";
import { Command } from "commander";
import { printable } from "../base/printable.js";
import { PACKAGE_JSON_URL } from "../paths.js";
import { finish, watchSignals } from "./exit.js";
import { addExperimentCommand } from "./experiment-command.js";
import { addFilterCommand } from "./filter-command.js";
import { addGuardCommand } from "./guard-command.js";
import { addIndexCommand } from "./index-command.js";
import { addJoinCommand } from "./join-command.js";
import { addLookupCommand } from "./lookup-command.js";
import { addValidateCommand } from "./validate-command.js";
import { addWorkerCommand } from "./worker-command.js";

const COMMANDS: Readonly<Record<string, (program: Command) => void>> = {
  join: addJoinCommand,
  validate: addValidateCommand,
  lookup: addLookupCommand,
  index: addIndexCommand,
  filter: addFilterCommand,
  guard: addGuardCommand,
  worker: addWorkerCommand,
  experiment: addExperimentCommand,
};

const TOO_MANY_ARGUMENTS_ADVICE =
  "Put a glob in quotes, give the key after --on, and start long options with two dashes.";

const FOOTER = `
Start with:
  bloomjoin join customers.csv orders.csv --on customer_id -o joined.csv

Exit status: 0 done, 1 a validation or --expect failed, 2 bad usage, bad input or an I/O failure.`;

function createProgram(): Command {
  const { version } = JSON.parse(readFileSync(PACKAGE_JSON_URL as URL, "utf8"));
  const program = new Command("bloomjoin")
    .description("Fast, exact joins of large CSV files, through a Bloom filter and SQLite.")
    .version(version)
    .addHelpText("after", FOOTER)
    .exitOverride()
    .configureOutput({
      // Write synchronously, since the process exits right after.
      writeOut: (text) => writeSync(1, text),
      outputError: (text, write) =>
        write(
          text
            .replace(/^error:/, "bloomjoin:")
            .replace(/too many arguments.*/, `$&\n${TOO_MANY_ARGUMENTS_ADVICE}`)
            .split("\n")
            .map(printable)
            .join("\n"),
        ),
    });
  // Declaring every command's options takes as long as a small join, so only the one that is named is declared.
  const named = Object.hasOwn(COMMANDS, process.argv[2]) ? [COMMANDS[process.argv[2]]] : Object.values(COMMANDS);
  for (const add of named) add(program);
  return program;
}

// gzip runs on libuv's thread pool, which has four threads unless this is set before its first use.
process.env.UV_THREADPOOL_SIZE ??= String(Math.max(4, Math.min(16, availableParallelism())));
// If the event loop empties while work is pending, report a bug. Node would otherwise exit with status 0.
process.once("beforeExit", () =>
  finish({ error: new Error("the work stopped before its end, which is a bug in bloomjoin") }),
);
watchSignals();
createProgram()
  .parseAsync()
  .then(
    () => finish(),
    (error: unknown) => finish({ error }),
  );
