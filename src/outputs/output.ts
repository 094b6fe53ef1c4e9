// outputs/ holds the places that a result can go, one file each, behind the interface below. Start here.
import type { Borrowed, BorrowedChunks } from "../base/bytes.js";

/** Takes a result in chunks. Exactly one of `commit` and `abandon` ends it, and `abandon` also follows a failed commit. */
export interface Output {
  /** The chunk is valid only until the call has finished. */
  write(chunk: Borrowed): void | Promise<void>;
  /** Makes the whole result visible. */
  commit(): void | Promise<void>;
  /** Leaves the destination as it was, as far as it can: a stream keeps what it got. It never throws. */
  abandon(): void | Promise<void>;
}

/** Writes all the chunks and commits them, or else abandons the output and throws. */
export async function writeAll(chunks: BorrowedChunks, output: Output): Promise<void> {
  try {
    for await (const chunk of chunks) await output.write(chunk);
    await output.commit();
  } catch (error) {
    await output.abandon();
    throw error;
  }
}
