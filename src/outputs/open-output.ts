// Picks a file's compression from its name.
import { openFileOutput } from "./file-output.js";
import type { Output } from "./output.js";

/** Opens a file to be written atomically. A name that ends in `.zst` is compressed, and one in `.gz` on `threads` threads. */
export async function openPathOutput(path: string, signal?: AbortSignal, threads = 1): Promise<Output> {
  if (/\.zstd?$/i.test(path))
    return (await import("./zstd-output.js")).openZstdOutput(() => openFileOutput(path, signal));
  if (!/\.gz$/i.test(path)) return openFileOutput(path, signal);
  const { GzipOutput } = await import("./gzip-output.js");
  return new GzipOutput(openFileOutput(path, signal), threads);
}
