// Compresses on several of libuv's threads at once, into one gzip member.
//
// Each block is deflated apart, with the end of the one before as its dictionary, and flushed to a whole byte. Blocks are
// cut at fixed offsets, so the result does not depend on the threads.
import { promisify } from "node:util";
import zlib from "node:zlib";
import crc from "crc-32";
import type { Borrowed } from "../base/bytes.js";
import type { Output } from "./output.js";

const BLOCK_BYTES = 512 * 1024;
const WINDOW_BYTES = 32 * 1024;
/** Deflate, with no name and no time, from Unix. */
const HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3);

const deflate = promisify(zlib.deflateRaw);
/** Node has a much faster one from 20.15 on. */
const crc32: (bytes: Uint8Array, seed: number) => number = zlib.crc32 ?? ((bytes, seed) => crc.buf(bytes, seed) >>> 0);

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

  /** A block that is not full is the last. */
  async #startDeflating(block: Buffer): Promise<void> {
    const deflating = this.#deflating;
    if (this.#size === 0) await this.#target.write(HEADER);
    if (deflating.length >= 2 * this.#threads) await this.#target.write(await (deflating.shift() as Promise<Buffer>));
    const finishFlush = block.length < BLOCK_BYTES ? zlib.constants.Z_FINISH : zlib.constants.Z_SYNC_FLUSH;
    const options = { dictionary: this.#dictionary, finishFlush, chunkSize: BLOCK_BYTES };
    // Each thread has its next block ready, and starts on it when the one before is done.
    const deflated = Promise.resolve(deflating.at(-this.#threads)).then(() => deflate(block, options));
    // It is awaited in its turn, which never comes if the join fails first.
    deflated.catch(() => {});
    deflating.push(deflated);
    // zlib's checksum of no bytes is 0, whatever the seed.
    if (block.length > 0) this.#checksum = crc32(block, this.#checksum);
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
