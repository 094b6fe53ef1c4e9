// Compresses on several of libuv's threads at once, into one gzip member.
//
// Each block is deflated apart, with the end of the one before as its dictionary, and flushed to a whole byte. Blocks are
// cut at fixed offsets, so the result does not depend on the threads.
import { promisify } from "node:util";
import zlib from "node:zlib";
import crc from "crc-32";

const BLOCK_BYTES = 512 * 1024;
const WINDOW_BYTES = 32 * 1024;
/** Deflate, with no name and no time, from Unix. */
const HEADER = Uint8Array.of(0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3);

const deflate = promisify(zlib.deflateRaw);
/** Node has a much faster one from 20.15 on. */
const crc32: (bytes: Uint8Array, seed: number) => number = zlib.crc32 ?? ((bytes, seed) => crc.buf(bytes, seed) >>> 0);

/** Every block but the last is full. */
async function* cutBlocks(chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): AsyncGenerator<Buffer> {
  let [block, filled] = [Buffer.allocUnsafe(BLOCK_BYTES), 0];
  for await (const chunk of chunks) {
    for (let offset = 0; offset < chunk.length; ) {
      const part = chunk.subarray(offset, offset + BLOCK_BYTES - filled);
      block.fill(part, filled, filled + part.length);
      [offset, filled] = [offset + part.length, filled + part.length];
      if (filled < BLOCK_BYTES) continue;
      yield block;
      [block, filled] = [Buffer.allocUnsafe(BLOCK_BYTES), 0];
    }
  }
  yield block.subarray(0, filled);
}

export async function* gzip(
  chunks: AsyncIterable<Uint8Array> | Iterable<Uint8Array>,
  threads: number,
): AsyncGenerator<Uint8Array> {
  const deflating: Promise<Buffer>[] = [];
  let [checksum, size] = [0, 0];
  let dictionary: Buffer | undefined;
  for await (const block of cutBlocks(chunks)) {
    if (size === 0) yield HEADER;
    if (deflating.length >= 2 * threads) yield await (deflating.shift() as Promise<Buffer>);
    const finishFlush = block.length < BLOCK_BYTES ? zlib.constants.Z_FINISH : zlib.constants.Z_SYNC_FLUSH;
    const options = { dictionary, finishFlush, chunkSize: BLOCK_BYTES };
    // Each thread has its next block ready, and starts on it when the one before is done.
    const deflated = Promise.resolve(deflating.at(-threads)).then(() => deflate(block, options));
    // It is awaited in its turn, which never comes if the join fails first.
    deflated.catch(() => {});
    deflating.push(deflated);
    // zlib's checksum of no bytes is 0, whatever the seed.
    if (block.length > 0) checksum = crc32(block, checksum);
    size += block.length;
    dictionary = block.subarray(-WINDOW_BYTES);
  }
  for (const deflated of deflating) yield await deflated;
  yield new Uint8Array(Uint32Array.of(checksum, size % 2 ** 32).buffer);
}
