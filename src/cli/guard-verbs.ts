// Implements the `bloomjoin guard` subcommands, one exported function each.
import type { Database } from "better-sqlite3";
import { BloomjoinError, describeError, GuardError, InputError } from "../base/errors.js";
import { formatCount, plural, show, showList } from "../base/printable.js";
import { formatLine } from "../csv/write.js";
import { openSqlite } from "../databases/sqlite/open-sqlite.js";
import { TextLookup } from "../guards/text-lookup.js";
import type { GuardOptions } from "../knex/manage-guards.js";
import { createGuard, dropGuard, listGuards, openGuard } from "../knex/manage-guards.js";
import { parseKey, readKeyBatches } from "./key-arguments.js";
import type { KeyListFlags } from "./shared-options.js";
import { print, say } from "./terminal.js";

async function withDatabase(path: string, work: (db: Database) => unknown): Promise<void> {
  let db: Database | undefined;
  try {
    db = openSqlite(path, "write");
    await work(db);
  } catch (cause) {
    if (cause instanceof BloomjoinError && !(cause instanceof GuardError)) throw cause;
    throw new InputError(path, describeError(cause), { cause });
  } finally {
    db?.close();
  }
}

export function create(path: string, table: string, columns: string[], { fpr }: GuardOptions): Promise<void> {
  return withDatabase(path, (db) => createGuard(db, table, columns, { fpr }));
}

export function rebuild(path: string, table: string, columns: string[]): Promise<void> {
  return withDatabase(path, (db) => openGuard(db, table, columns).rebuild());
}

export function drop(path: string, table: string, columns: string[]): Promise<void> {
  return withDatabase(path, (db) => {
    if (!dropGuard(db, table, columns))
      throw new GuardError(`there is no guard on ${showList(columns)} of ${show(table)}`);
  });
}

export function list(path: string): Promise<void> {
  return withDatabase(path, (db) => {
    const rows = listGuards(db).map(({ table, columns, fpr, bytes }) => [
      table,
      formatLine(columns).trimEnd(),
      String(fpr),
      String(bytes),
    ]);
    return print([["table", "columns", "fpr", "bytes"], ...rows].map((row) => formatLine(row)).join(""));
  });
}

export function lookup(
  path: string,
  table: string,
  columns: string[],
  keys: string[],
  flags: KeyListFlags & { readonly stats?: boolean },
): Promise<void> {
  return withDatabase(path, async (db) => {
    const found = new TextLookup(db, openGuard(db, table, columns));
    await print(formatLine(found.columns));
    for await (const texts of readKeyBatches(keys, flags))
      await print(found.linesFor(texts.map((text) => parseKey(text, columns.length))));
    const { lookups, skipped, falsePositives, bypassed } = found.guard.stats;
    if (flags.stats)
      say(
        `${plural(lookups, "lookup")}: ${formatCount(skipped)} skipped, ${plural(falsePositives, "false positive")}, ${formatCount(bypassed)} bypassed`,
      );
  });
}
