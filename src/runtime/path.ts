import { fileURLToPath } from "node:url";
import { refuse } from "../base/check.js";

export type Path = string | URL;

export function isPath(value: unknown): value is Path {
  return typeof value === "string" || value instanceof URL;
}

export function toPath(path: Path): string {
  if (typeof path === "string") return path;
  return path instanceof URL && path.protocol === "file:"
    ? fileURLToPath(path)
    : refuse("a path", "a string or a file: URL", path);
}
