// Declares `bloomjoin guard …`. The subcommands are implemented in guard-verbs.ts.
import type { Command } from "commander";
import { parseList, parseNumber } from "./arguments.js";
import { lazyActions } from "./lazy-actions.js";
import { addKeyListOptions } from "./shared-options.js";

const EXAMPLES = `
Examples:
  bloomjoin guard create app.db users email
  bloomjoin guard lookup app.db users email < addresses.txt > found.csv`;

const verb = lazyActions(() => import("./guard-verbs.js"));

export function addGuardCommand(program: Command): void {
  const guard = program
    .command("guard")
    .description("skip SQLite lookups for absent keys")
    .addHelpText("after", EXAMPLES);
  const onColumn = (name: "create" | "rebuild" | "drop" | "lookup", description: string): Command =>
    guard
      .command(name)
      .description(description)
      .argument("<db>", "a SQLite file")
      .argument("<table>")
      .argument("<column>", "or several, comma-separated", parseList)
      .action(verb(name));
  onColumn("create", "store a filter of a column in its database, with triggers that keep it true").option(
    "--fpr <rate>",
    "the false-positive rate (default: 0.01)",
    parseNumber,
  );
  onColumn("rebuild", "build the filter afresh, without deleted keys");
  onColumn("drop", "remove the filter and its triggers");
  guard
    .command("list")
    .description("list a database's guards, as CSV")
    .argument("<db>", "a SQLite file")
    .action(verb("list"));
  addKeyListOptions(
    onColumn("lookup", "print the rows with these keys, as CSV").option("--stats", "show the lookups skipped"),
  );
}
