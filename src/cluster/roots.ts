// Restricts a worker to the files under its root folders.
import { realpathSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { ClusterError, describeError, OptionError } from "../base/errors.js";
import { message, option } from "../base/message.js";

/** Resolves a path's symbolic links, and throws unless it exists under one of the roots. */
export type Confine = (path: string) => string;

export function confinedTo(roots: readonly string[]): Confine {
  const real = roots.map((root) => {
    try {
      return realpathSync(root);
    } catch (cause) {
      throw new OptionError(message`${option("roots")} ${root}: ${describeError(cause)}`, { cause });
    }
  });
  const isUnder = (root: string, path: string): boolean =>
    relative(root, path).split(sep)[0] !== ".." && !isAbsolute(relative(root, path));
  return (path) => {
    let resolved: string | undefined;
    try {
      resolved = isAbsolute(path) ? realpathSync(path) : undefined;
    } catch {
      // A missing path gets the same error as a forbidden one, so that a job cannot learn what exists outside the
      // roots.
    }
    if (resolved !== undefined && real.some((root) => isUnder(root, resolved))) return resolved;
    throw new ClusterError(
      message`a worker does not find ${path} under its ${option("roots")} folders; every machine must have it at that path`,
    );
  };
}
