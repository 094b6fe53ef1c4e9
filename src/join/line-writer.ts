import { createJoinKernel, ITEM_SOURCE } from "../kernel/join-kernel.js";

/** Turns packed rows of one piece each into lines. */
export class LineWriter {
  readonly #kernel = createJoinKernel();
  readonly #template = this.#kernel.placeIntegers([1, ITEM_SOURCE.build, 0]);

  /** The lines are lent until the next call. */
  linesOf(rows: Uint8Array): Uint8Array {
    const { exports } = this.#kernel;
    this.#kernel.bytes(exports.reserveBatch(rows.length), rows.length).set(rows);
    exports.extendBatch(rows.length, 0);
    exports.writeBuildRows(this.#template, false);
    exports.clearBatch();
    return this.#kernel.bytes(exports.outputStart(), exports.takeOutput());
  }
}
