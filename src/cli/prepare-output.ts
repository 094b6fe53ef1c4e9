import { checkWritable, writeToStream, writeWhole } from "../csv/output-file.js";

/** Checks a path before any work is done, and returns the function that writes it afterwards. `-` is standard output. */
export function prepareOutput(path: string): (bytes: Uint8Array) => Promise<void> {
  if (path === "-") return (bytes) => writeToStream([bytes], process.stdout, "the output");
  checkWritable(path);
  return (bytes) => writeWhole([bytes], path);
}
