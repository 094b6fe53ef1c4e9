import { ITEM_SOURCE, JoinKernel } from "../kernel/join-kernel.js";

/** Turns packed rows of one piece each into lines. */
export class LineWriter {
  readonly #kernel = new JoinKernel();
  readonly #template = this.#kernel.placeIntegers([1, ITEM_SOURCE.build, 0]);

  /** The lines are lent until the next call. */
  linesOf(rows: Uint8Array): Uint8Array {
    const { exports } = this.#kernel;
    this.#kernel.extendBatch(rows, 0);
    exports.writeBuildRows(this.#template, false);
    exports.clearBatch();
    return this.#kernel.takeOutput();
  }
}
