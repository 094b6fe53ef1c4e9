import { realpathSync } from "node:fs";
import { isAbsolute, relative, sep } from "node:path";
import { ClusterError, describeError, OptionError } from "../base/errors.js";
import { message, option } from "../base/message.js";

/** Gives a path with its links resolved, or throws if it may not be used. */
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
      // One message for both cases, so that a job cannot learn what exists elsewhere.
    }
    if (resolved !== undefined && real.some((root) => isUnder(root, resolved))) return resolved;
    throw new ClusterError(
      `a worker does not find ${path} under its root folders; every machine must have it at that path`,
    );
  };
}
