import { existsSync, statSync } from "node:fs";
import { checkChoice, checkKnownOptions, refuse } from "../base/check.js";
import { BloomjoinError, OutputError, reasonOf } from "../base/errors.js";
import { show } from "../base/printable.js";
import { rowsOfLines } from "../csv/write.js";
import { IF_EXISTS, type IfExists, parseAddress } from "../databases/address.js";
import { databaseAt, databaseOfKnex } from "../databases/connect.js";
import { isKnex } from "../databases/knex-client.js";
import type { Database } from "../databases/shared/database.js";
import { Spool } from "../runtime/spool.js";
import { unlinkQuietly } from "../runtime/temp-file.js";
import type { Workspace } from "../runtime/workspace.js";

export interface TableOptions {
  /** A knex instance or transaction to write through. */
  readonly knex?: object;
  /** Default `"fail"`. */
  readonly ifExists?: IfExists;
}

function checkNames(columns: readonly string[]): void {
  const folded = columns.map((name) => name.toLowerCase());
  const faulty = columns.find((name, index) => name === "" || folded.indexOf(folded[index]) !== index);
  if (faulty !== undefined)
    throw new Error(
      `a table cannot have ${faulty ? `two columns named ${show(faulty)}` : "a column with no name"}; leave it out with --select`,
    );
}

async function* rowsOf(spool: Spool, workspace: Workspace): AsyncGenerator<string[][]> {
  let bytes = 0;
  for await (const chunk of spool.chunks()) {
    yield rowsOfLines(chunk);
    bytes += chunk.length;
    workspace.onProgress?.({ phase: "finish", input: "the result", bytes, totalBytes: spool.size });
  }
}

/**
 * The whole result waits in a spool first. That keeps the transaction short, and lets the table share a connection with
 * an input, or replace one.
 */
export async function writeTable(
  lines: AsyncIterable<Uint8Array>,
  columns: () => readonly string[],
  target: string,
  options: TableOptions,
  workspace: Workspace,
): Promise<void> {
  checkKnownOptions("toTable", options, ["knex", "ifExists"]);
  const { knex } = options;
  const ifExists = checkChoice("ifExists", options.ifExists ?? "fail", IF_EXISTS);
  const address = knex === undefined ? parseAddress(target) : undefined;
  const table = address?.table ?? target;
  const attempt = async <T>(work: () => T | Promise<T>): Promise<T> => {
    try {
      return await work();
    } catch (cause) {
      workspace.signal?.throwIfAborted();
      throw cause instanceof BloomjoinError
        ? cause
        : new OutputError(`cannot write to ${address?.name ?? show(table)}: ${reasonOf(cause)}`, { cause });
    }
  };
  const connect = async (): Promise<Database> => {
    if (address) return databaseAt(address, "create", workspace);
    return isKnex(knex) ? databaseOfKnex(knex, workspace) : refuse("knex", "a knex instance", knex);
  };
  // A new SQLite file is made only at the end, so that a failed join leaves none.
  const newFile = address?.engine === "sqlite" && !existsSync(address.location) ? address.location : undefined;
  try {
    const early = newFile ? undefined : await attempt(connect);
    await attempt(async () => {
      if (ifExists === "fail" && (await early?.hasTable(table)))
        throw new Error("it exists already; add --if-exists replace or append");
    });
    const spool = new Spool(workspace, workspace.memory / 16);
    for await (const chunk of lines) {
      if (spool.size === 0) await attempt(() => checkNames(columns()));
      spool.add(chunk);
    }
    await attempt(async () => {
      checkNames(columns());
      await (early ?? (await connect())).write(table, columns(), rowsOf(spool, workspace), ifExists);
    });
  } finally {
    await workspace.close();
    if (newFile && existsSync(newFile) && statSync(newFile).size === 0) unlinkQuietly(newFile);
  }
}
