import { checkWritable, writeToStream, writeWhole } from "../outputs/file-output.js";
import { dataOutput } from "./terminal.js";

/** Checks a path before any work is done, and returns the function that writes it afterwards. `-` is standard output. */
export function prepareOutput(path: string): (bytes: Uint8Array) => Promise<void> {
  if (path === "-") return (bytes) => writeToStream([bytes], dataOutput(), "the output");
  checkWritable(path);
  return (bytes) => writeWhole([bytes], path);
}
