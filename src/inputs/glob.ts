import { type Dirent, existsSync, readdir, realpath, type Stats, stat } from "node:fs";
import type { FileSystemAdapter } from "tinyglobby";
import { describeError, errorCode, InputError } from "../base/errors.js";

type Callback<T> = (error: Error | null, result: T) => void;

export function isGlob(input: string): boolean {
  return /[*?[{]/.test(input) && !existsSync(input);
}

/**
 * tinyglobby passes over whatever it cannot read, which would lose a shard's rows without a word. So a folder's error is
 * kept, and a broken link is given as a file, which fails to open if the pattern matches it.
 */
function watchfulFiles(failures: InputError[]): FileSystemAdapter {
  return {
    readdir: (path: string, options: { withFileTypes: true }, done: Callback<Dirent[]>) =>
      readdir(path, options, (cause, entries) => {
        if (cause && !["ENOENT", "ENOTDIR"].includes(errorCode(cause) ?? ""))
          failures.push(new InputError(path, `cannot look for shards here: ${describeError(cause)}`, { cause }));
        done(cause, entries);
      }),
    realpath: (path: string, done: Callback<string>) =>
      realpath(path, (error, real) => done(null, error ? path : real)),
    stat: (path: string, done: Callback<Pick<Stats, "isDirectory">>) =>
      stat(path, (error, stats) => done(null, error ? { isDirectory: () => false } : stats)),
  } as FileSystemAdapter;
}

export async function matchingFiles(pattern: string): Promise<string[]> {
  // A plain list such as {a,b}.csv names its files, so a missing one is an error and not one match fewer.
  const [, before, names, after] = /^([^*?[{\\]*)\{([^*?[{}\\]*,[^*?[{}\\]*)\}([^*?[{\\]*)$/.exec(pattern) ?? [];
  if (names) return names.split(",").map((name) => before + name + after);
  const { glob } = await import("tinyglobby");
  const failures: InputError[] = [];
  // Brackets are common in folder names, and extended patterns are not.
  const options = {
    absolute: pattern.startsWith("/"),
    expandDirectories: false,
    extglob: false,
    fs: watchfulFiles(failures),
  };
  const paths = await glob(pattern.replace(/(?<!\\)[()]/g, "\\$&"), options);
  if (failures.length > 0) throw failures[0];
  if (paths.length === 0) throw new InputError(pattern, "no such file, and no file matches it as a pattern");
  return paths;
}
