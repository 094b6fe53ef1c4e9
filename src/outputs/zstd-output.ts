// Compresses with libzstd built as WebAssembly, as one frame for each block, like the parallel zstd tools.

import { Zstd } from "@hpcc-js/wasm-zstd";
import { digest, sharedHasher } from "../kernel/filter-kernel.js";
import type { Output } from "./output.js";

const BLOCK_BYTES = 4 * 1024 * 1024;
/** The frame header's descriptor byte, and its bit for "a checksum follows the frame". */
const DESCRIPTOR = 4;
const HAS_CHECKSUM = 0b100;

export async function openZstdOutput(open: () => Output): Promise<Output> {
  const zstd = await Zstd.load();
  const target = open();
  const block = Buffer.allocUnsafe(BLOCK_BYTES);
  let filled = 0;

  /** The library cannot add the checksum, which is the low half of the content's XXH64. */
  const writeFrame = async (): Promise<void> => {
    const content = block.subarray(0, filled);
    const frame = zstd.compress(content);
    frame[DESCRIPTOR] |= HAS_CHECKSUM;
    sharedHasher().hashBytes(content, 0);
    filled = 0;
    await target.write(Buffer.concat([frame, new Uint8Array(digest.buffer, 0, 4)]));
  };

  return {
    async write(chunk): Promise<void> {
      for (let offset = 0; offset < chunk.length; ) {
        if (filled === BLOCK_BYTES) await writeFrame();
        const part = chunk.subarray(offset, offset + BLOCK_BYTES - filled);
        block.set(part, filled);
        [offset, filled] = [offset + part.length, filled + part.length];
      }
    },
    async commit(): Promise<void> {
      await writeFrame();
      await target.commit();
    },
    abandon: () => target.abandon(),
  };
}
