// Makes one relation of many files, each with its own dialect and compression.
import { statSync } from "node:fs";
import { columnsFitting } from "../csv/columns.js";
import { openBytes } from "../csv/open-bytes.js";
import { openCsv } from "../csv/open-csv.js";
import type { CsvText, Relation } from "../csv/relation.js";
import type { Workspace } from "../csv/workspace.js";
import { InputError } from "../errors.js";
import { showList } from "../printable.js";
import type { OpenRequest } from "./open-input.js";

export async function matchingFiles(pattern: string): Promise<string[]> {
  const { glob } = await import("tinyglobby");
  // Brackets are common in folder names, and extended patterns are not.
  const options = { absolute: pattern.startsWith("/"), expandDirectories: false, extglob: false };
  const paths = await glob(pattern.replace(/(?<!\\)[()]/g, "\\$&"), options);
  if (paths.length === 0) throw new InputError(pattern, "no such file, and no file matches it as a pattern");
  return paths;
}

/** For each of `columns`, the shard's own column of that name. Repeated names pair off in order. */
function alignment(shard: Relation, columns: readonly string[]): number[] {
  const taken = new Set<number>();
  const order = columns.map((name, index) => {
    const exact = shard.columns[index] === name && !taken.has(index);
    const found = exact
      ? index
      : columnsFitting(shard.columns, name).find(
          (each) => !taken.has(each) && (!/^\d+$/.test(name) || shard.columns[each] === name),
        );
    if (found !== undefined) taken.add(found);
    return found;
  });
  if (taken.size === columns.length && shard.columns.length === columns.length) return order as number[];
  throw new InputError(
    shard.name,
    `its columns are ${showList(shard.columns)}, but the first shard's are ${showList(columns)}`,
  );
}

/** One file, as a relation with the given columns. `name` stands for it in messages. */
export async function openShard(
  path: string,
  name: string,
  columns: readonly string[] | undefined,
  request: OpenRequest,
  workspace: Workspace,
): Promise<Relation> {
  if (statSync(path, { throwIfNoEntry: false })?.isFile() === false)
    throw new InputError(name, "a shard must be a regular file");
  const shard = await openCsv(name, await openBytes(name, path, workspace), request.key, request.rules, workspace);
  if (!columns) return shard;
  // With no header, an empty file has no width to disagree with.
  const order = !shard.header && shard.sample.length === 0 && shard.size === 0 ? undefined : alignment(shard, columns);
  return {
    ...shard,
    columns,
    key: order ? shard.key.map((column) => order.indexOf(column)) : shard.key,
    async *texts(): AsyncGenerator<CsvText> {
      if (order) for await (const text of shard.texts()) yield { ...text, fieldOfColumn: order };
    },
  };
}

/** Every header is checked at once. After that a shard is open only while it is read, so there may be any number. */
export async function openShards(
  name: string,
  given: readonly string[],
  request: OpenRequest,
  workspace: Workspace,
): Promise<Relation> {
  const files = [...given].sort();
  let first: Relation | undefined;
  let size = 0;
  const delimiters = new Set<string | undefined>();
  for (const path of files) {
    const scope = workspace.scope();
    const empty =
      !request.rules.header && path !== files.at(-1) && statSync(path, { throwIfNoEntry: false })?.size === 0;
    const shard = empty ? undefined : await openShard(path, path, first?.columns, request, scope);
    await scope.close();
    await workspace.breathe();
    first ??= shard;
    if (shard && shard.key.join() !== first?.key.join()) {
      throw new InputError(path, "its columns come in another order than the first shard's, so give the key by name");
    }
    size += shard?.size ?? 0;
    delimiters.add(shard?.delimiter);
  }
  delimiters.delete(undefined);
  const { columns } = first as Relation;
  return {
    ...(first as Relation),
    ...{ name, files, size, delimiter: delimiters.size > 1 ? "," : [...delimiters][0] },
    retain: async () => {},
    async *texts(): AsyncGenerator<CsvText> {
      for (const path of files) {
        const scope = workspace.scope();
        for await (const text of (await openShard(path, path, columns, request, scope)).texts())
          yield { ...text, close: () => scope.close() };
      }
    },
  };
}
