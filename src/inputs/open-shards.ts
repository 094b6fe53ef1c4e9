// Makes one relation of many files, each with its own dialect and compression.
import { existsSync, statSync } from "node:fs";
import { columnsFitting } from "../csv/columns.js";
import { openBytes } from "../csv/open-bytes.js";
import { openCsv } from "../csv/open-csv.js";
import type { CsvText, Relation } from "../csv/relation.js";
import type { Workspace } from "../csv/workspace.js";
import { InputError } from "../errors.js";
import { showList } from "../printable.js";
import type { OpenRequest } from "./open-input.js";

export async function matchingFiles(pattern: string): Promise<string[]> {
  // A plain list such as {a,b}.csv names its files, so a missing one is an error and not one match fewer.
  const [, before, names, after] = /^([^*?[{\\]*)\{([^*?[{}\\]*,[^*?[{}\\]*)\}([^*?[{\\]*)$/.exec(pattern) ?? [];
  if (names) return names.split(",").map((name) => before + name + after);
  const { glob } = await import("tinyglobby");
  // Brackets are common in folder names, and extended patterns are not.
  const options = { absolute: pattern.startsWith("/"), expandDirectories: false, extglob: false };
  const paths = await glob(pattern.replace(/(?<!\\)[()]/g, "\\$&"), options);
  if (paths.length === 0) throw new InputError(pattern, "no such file, and no file matches it as a pattern");
  return paths;
}

export function isGlob(input: string): boolean {
  return /[*?[{]/.test(input) && !existsSync(input);
}

/** Tells one file from another, and from a later version of itself. */
function versionOf(path: string): string {
  const stats = statSync(path, { throwIfNoEntry: false });
  return `${stats?.dev} ${stats?.ino} ${stats?.size} ${stats?.mtimeMs}`;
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
  const order = !shard.header && shard.sample.length === 0 ? undefined : alignment(shard, columns);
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
  const versions: string[] = [];
  const pathsByVersion = new Map<string, string>();
  const delimiters = new Set<string | undefined>();
  for (const path of files) {
    const scope = workspace.scope();
    const opened = await openShard(path, path, first?.columns, request, scope);
    // With no header, an empty shard shows no columns, so the next one sets them.
    const shard = opened.header || opened.sample.length > 0 || (!first && path === files.at(-1)) ? opened : undefined;
    const twin = pathsByVersion.get(versionOf(path));
    if (twin !== undefined) workspace.notice(`${path} is the same file as ${twin}, so its rows are read twice`);
    pathsByVersion.set(versionOf(path), path);
    versions.push(versionOf(path));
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
      for (const [index, path] of files.entries()) {
        if (versionOf(path) !== versions[index])
          throw new InputError(path, "the file changed while the join was running");
        const scope = workspace.scope();
        for await (const text of (await openShard(path, path, columns, request, scope)).texts())
          yield { ...text, close: () => scope.close() };
      }
    },
  };
}
