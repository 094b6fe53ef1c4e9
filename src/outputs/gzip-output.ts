// Compresses in parallel on libuv's threads, into a single gzip member.
//
// Each block is deflated separately, with the end of the previous block as its dictionary, and flushed to a byte
// boundary. Blocks have a fixed size, so the output does not depend on the number of threads.

import { promisify } from "node:util";
import zlib from "node:zlib";
import type { Borrowed } from "../base/bytes.js";
import { crc32 } from "../runtime/crc32.js";
import type { Output } from "./output.js";

const BLOCK_BYTES = 512 * 1024;
const WINDOW_BYTES = 32 * 1024;
/** The gzip header: deflate method, no file name, no timestamp, Unix. */
const HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3);

const deflate = promisify(zlib.deflateRaw);

export class GzipOutput implements Output {
  readonly #target: Output;
  readonly #threads: number;
  /** The blocks that are being compressed, in order. */
  readonly #deflating: Promise<Buffer>[] = [];
  #block = Buffer.allocUnsafe(BLOCK_BYTES);
  #filled = 0;
  #dictionary: Buffer | undefined;
  #checksum = 0;
  #size = 0;

  constructor(target: Output, threads: number) {
    this.#target = target;
    this.#threads = threads;
  }

  async write(chunk: Borrowed): Promise<void> {
    for (let offset = 0; offset < chunk.length; ) {
      const part = chunk.subarray(offset, offset + BLOCK_BYTES - this.#filled);
      // `fill` copies from shared memory much faster than `set` does.
      this.#block.fill(part, this.#filled, this.#filled + part.length);
      offset += part.length;
      this.#filled += part.length;
      if (this.#filled < BLOCK_BYTES) continue;
      await this.#startDeflating(this.#block);
      [this.#block, this.#filled] = [Buffer.allocUnsafe(BLOCK_BYTES), 0];
    }
  }

  /** Queues a block for compression. A block shorter than `BLOCK_BYTES` ends the stream. */
  async #startDeflating(block: Buffer): Promise<void> {
    const deflating = this.#deflating;
    if (this.#size === 0) await this.#target.write(HEADER);
    if (deflating.length >= 2 * this.#threads) await this.#target.write(await (deflating.shift() as Promise<Buffer>));
    const finishFlush = block.length < BLOCK_BYTES ? zlib.constants.Z_FINISH : zlib.constants.Z_SYNC_FLUSH;
    const options = { dictionary: this.#dictionary, finishFlush, chunkSize: BLOCK_BYTES };
    // Start when the block `threads` places earlier is done, so each thread has one block running and one waiting.
    const deflated = Promise.resolve(deflating.at(-this.#threads)).then(() => deflate(block, options));
    // Avoid an unhandled rejection: the promise is never awaited if the join fails first.
    deflated.catch(() => {});
    deflating.push(deflated);
    this.#checksum = crc32(block, this.#checksum);
    this.#size += block.length;
    this.#dictionary = block.subarray(-WINDOW_BYTES);
  }

  async commit(): Promise<void> {
    await this.#startDeflating(this.#block.subarray(0, this.#filled));
    for (const deflated of this.#deflating) await this.#target.write(await deflated);
    await this.#target.write(new Uint8Array(Uint32Array.of(this.#checksum, this.#size % 2 ** 32).buffer));
    await this.#target.commit();
  }

  abandon(): void | Promise<void> {
    return this.#target.abandon();
  }
}
