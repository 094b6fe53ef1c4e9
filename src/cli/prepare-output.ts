import { checkWritable, writeWholeFile } from "../outputs/file-output.js";
import { writeAll } from "../outputs/output.js";
import { openStandardOutput } from "./terminal.js";

/** Checks now that a path is writable, and returns the function that writes it later. `-` is standard output. */
export function prepareOutput(path: string): (bytes: Uint8Array) => Promise<void> {
  if (path === "-") return (bytes) => writeAll([bytes], openStandardOutput());
  checkWritable(path);
  return (bytes) => writeWholeFile(path, bytes);
}
