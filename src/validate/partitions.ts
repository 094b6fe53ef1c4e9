// Splits items among temporary files by their key, so that each part fits in a Map.
import fnv from "fnv-plus";
import type { TempFile } from "../runtime/temp-file.js";
import type { Workspace } from "../runtime/workspace.js";

const PART_BITS = 4;
export const PARTS = 2 ** PART_BITS;
/** Each level takes its own bits of one 32-bit hash. */
export const MAX_DEPTH = 32 / PART_BITS;
/** A Map holds 2^24 entries at most. */
export const MAX_MAP_ENTRIES = 16_000_000;

const BLOCK_CHARACTERS = 32 * 1024;

/** One file holds all the parts, as blocks of JSON. */
export class Partitions<Item> {
  readonly #workspace: Workspace;
  readonly #file: TempFile;
  readonly #shift: number;
  readonly #pending: string[] = Array(PARTS).fill("");
  /** For each part: the position and size of each of its blocks, in turn. */
  readonly #blocks: number[][] = Array.from({ length: PARTS }, () => []);

  constructor(workspace: Workspace, depth: number) {
    this.#workspace = workspace;
    this.#file = workspace.tempFile();
    this.#shift = 32 - PART_BITS * (depth + 1);
  }

  add(key: string, item: Item): void {
    // FNV mixes its last bytes poorly, and the multiplication spreads them upwards.
    const part = (Math.imul(fnv.fast1a32(key), 0x9e3779b1) >>> this.#shift) % PARTS;
    this.#pending[part] += `,${JSON.stringify(item)}`;
    if (this.#pending[part].length >= BLOCK_CHARACTERS) this.#flush(part);
  }

  #flush(part: number): void {
    const block = Buffer.from(`[${this.#pending[part].slice(1)}]`);
    this.#blocks[part].push(this.#file.size, block.length);
    this.#file.append(block);
    this.#pending[part] = "";
  }

  /** A part's items, in the order in which they were added. */
  async *read(part: number): AsyncGenerator<Item[]> {
    this.#flush(part);
    const blocks = this.#blocks[part];
    for (let index = 0; index < blocks.length; index += 2) {
      const block = Buffer.allocUnsafe(blocks[index + 1]);
      this.#file.read(blocks[index], block);
      yield JSON.parse(block.toString());
      await this.#workspace.yieldToEventLoop();
    }
  }

  close(): void {
    this.#file.close();
  }
}
