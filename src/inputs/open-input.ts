import { statSync } from "node:fs";
import { Readable } from "node:stream";
import { refuse } from "../base/check.js";
import { BloomjoinError, InputError, reasonOf } from "../base/errors.js";
import type { ReadRules } from "../csv/read-options.js";
import { isAddress } from "../databases/address.js";
import { isQuery, type Query } from "../databases/knex-client.js";
import type { Column } from "../relation/columns.js";
import type { Relation } from "../relation/relation.js";
import { isPath, type Path, pathOf } from "../runtime/path.js";
import type { Workspace } from "../runtime/workspace.js";
import { openCsv } from "./csv-format.js";
import { isGlob, matchingFiles } from "./glob.js";
import { openBytes, watch } from "./open-bytes.js";
import { openRows, type Row } from "./open-rows.js";
import { openShards } from "./open-shards.js";

/**
 * A file's path or URL, a glob or a list of files, a table's address, a knex query, CSV as bytes or as a stream of bytes
 * or strings, or rows.
 */
export type Input =
  Path | readonly Path[] | Query | Uint8Array | AsyncIterable<Uint8Array | string | Row> | Iterable<Row>;

export interface OpenRequest {
  /** Names the input in messages when it has no path. */
  readonly label: string;
  readonly key: readonly Column[];
  readonly rules: ReadRules;
}

/** A stream's error then waits until it is read, and does not end the process. */
export function holdErrors(input: Input): void {
  if (input instanceof Readable) input.on("error", () => {});
}

/** Ties a stream to the run from the start, so that it is closed even if it is never read. */
export function adoptInput(input: Input, workspace: Workspace): void {
  holdErrors(input);
  if (input instanceof Readable) workspace.onClose(() => input.destroy());
}

function nameOf(input: object, label: string): string {
  if ("fd" in input && input.fd === 0) return "standard input";
  return "path" in input && typeof input.path === "string" ? input.path : label;
}

async function* startingWith<T>(first: IteratorResult<T>, rest: AsyncIterable<T>): AsyncGenerator<T> {
  if (first.done) return;
  yield first.value;
  yield* rest;
}

async function* each<T>(items: Iterable<T>): AsyncGenerator<T> {
  yield* items;
}

export async function openInput(
  input: Input,
  { label, key, rules }: OpenRequest,
  workspace: Workspace,
): Promise<Relation> {
  workspace.signal?.throwIfAborted();
  if (isQuery(input) || (typeof input === "string" && isAddress(input))) {
    return (await import("./open-table.js")).openTable(input, label, key, workspace);
  }
  if (typeof input === "string" && isGlob(input)) {
    return openShards(input, await matchingFiles(input), { label, key, rules }, workspace);
  }
  if (isPath(input)) {
    const path = pathOf(input);
    const bytes = await openBytes(path, path, workspace);
    const relation = await openCsv(path, bytes, key, rules, workspace);
    const version =
      bytes.watch?.version ?? (bytes.size === 0 ? { size: 0, changed: statSync(path).mtimeMs } : undefined);
    return { ...relation, files: version && [{ ...version, path }] };
  }
  if (Array.isArray(input) && input.length > 0 && input.every(isPath)) {
    return openShards(label, input.map(pathOf), { label, key, rules }, workspace);
  }
  if (input instanceof Uint8Array)
    return openCsv(label, await openBytes(label, each([input]), workspace), key, rules, workspace);
  if (typeof input !== "object" || input === null || !(Symbol.asyncIterator in input || Symbol.iterator in input)) {
    refuse(label, "a path, a stream or an iterable of rows", input);
  }
  const name = nameOf(input, label);
  const items = watch<unknown>(Symbol.asyncIterator in input ? input : each(input), workspace);
  const first = await items.next().catch((cause: unknown) => {
    workspace.signal?.throwIfAborted();
    throw cause instanceof BloomjoinError ? cause : new InputError(name, reasonOf(cause), { cause });
  });
  const all = startingWith(first, items);
  const isText = first.done
    ? input instanceof Readable && !input.readableObjectMode
    : first.value instanceof Uint8Array || typeof first.value === "string";
  if (isText && !(Symbol.asyncIterator in input) && typeof first.value === "string") {
    throw new InputError(
      name,
      "a row must be a list or an object, not a string; give CSV text as a Buffer or a stream",
    );
  }
  if (!isText) return openRows(name, first.value, all, key, rules, workspace);
  return openCsv(
    name,
    await openBytes(name, all as AsyncIterable<Uint8Array | string>, workspace),
    key,
    rules,
    workspace,
  );
}
