import { BLOCK_BITS, BLOCK_BYTES, splitBlockBits } from "../filters/sizing.js";
import { createFilterKernel } from "../kernel/filter-kernel.js";
import { Scratch } from "../kernel/kernel.js";

/** A split-block filter that is filled straight from what the scanner collects. */
export class BlockFilter {
  readonly bits: number;
  readonly #kernel = createFilterKernel();
  readonly #scratch = new Scratch(this.#kernel);
  readonly #blocks: number;
  readonly #address: number;

  /** Past `mostBytes` the rate rises, which costs time and never a row. */
  static sizedFor(keys: number, fpr: number, mostBytes: number): BlockFilter {
    return new BlockFilter(
      Math.min(splitBlockBits(keys, fpr), Math.max(1, Math.floor(mostBytes / BLOCK_BYTES)) * BLOCK_BITS),
    );
  }

  constructor(bits: number) {
    this.bits = bits;
    this.#blocks = bits / BLOCK_BITS;
    this.#address = this.#kernel.allocateAligned(bits / 8);
    this.#kernel.bytes(this.#address, bits / 8).fill(0);
  }

  addHashes(hashes: Uint8Array): void {
    this.#kernel.exports.insertAll(this.#address, this.#blocks, this.#scratch.fill(hashes), hashes.length / 8);
  }

  addRows(rows: Uint8Array): void {
    this.#kernel.exports.insertRows(this.#address, this.#blocks, this.#scratch.fill(rows), rows.length);
  }

  /** Unites it with another filter of the same size. */
  addBlocks(blocks: Uint8Array): void {
    const [own, other] = [this.#address, this.#scratch.fill(blocks)].map((address) =>
      this.#kernel.integers(address, this.bits / 32),
    );
    for (let word = 0; word < own.length; word++) own[word] |= other[word];
  }

  /** From the bits that are set, so repeated keys do not inflate it. */
  falsePositiveRate(): number {
    return this.#kernel.exports.passRate(this.#address, this.#blocks);
  }

  /** In shared memory, so that sending it to a worker copies nothing. */
  share(): Uint8Array {
    const blocks = new Uint8Array(new SharedArrayBuffer(this.bits / 8));
    blocks.set(this.#kernel.bytes(this.#address, blocks.length));
    return blocks;
  }
}
