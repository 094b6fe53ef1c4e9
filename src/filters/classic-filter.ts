import { checkKnownOptions } from "../base/check.js";
import { countBits, estimateKeys, hasBits, listBits, setBits } from "./bit-array.js";
import type { SavedFilter } from "./file-format.js";
import { FILTER_OPTION_NAMES, type FilterOptions } from "./filter.js";
import { FixedFilter } from "./fixed-filter.js";
import { hasherFor } from "./hash-families.js";
import { chooseShape, type HashCountOption, SIZE_OPTION_NAMES, type SizeOptions } from "./size-options.js";

export interface ClassicOptions extends FilterOptions, SizeOptions, HashCountOption {}

export const CLASSIC_OPTION_NAMES = [...SIZE_OPTION_NAMES, "hashes", ...FILTER_OPTION_NAMES];

/**
 * The textbook Bloom filter: the smallest kind for a given rate.
 *
 * @example
 * const filter = new ClassicFilter({ capacity: 1_000_000, fpr: 0.001 });
 */
export class ClassicFilter extends FixedFilter {
  readonly kind = "classic";
  /** @internal */
  readonly cells: Uint8Array;
  readonly #size: number;
  readonly #hashes: number;

  constructor(options: ClassicOptions) {
    checkKnownOptions("ClassicFilter", options, CLASSIC_OPTION_NAMES);
    super(options, hasherFor);
    ({ size: this.#size, hashes: this.#hashes } = chooseShape(options, 1));
    this.cells = new Uint8Array(Math.ceil(this.#size / 8));
  }

  get bits(): number {
    return this.#size;
  }

  get hashes(): number {
    return this.#hashes;
  }

  fill(): number {
    return countBits(this.cells) / this.#size;
  }

  estimatedKeys(): number {
    return estimateKeys(this.#size, this.#hashes, countBits(this.cells));
  }

  falsePositiveRate(): number {
    return this.fill() ** this.#hashes;
  }

  /** @internal */
  insert(low: number, high: number): void {
    setBits(this.cells, this.#size, this.#hashes, low, high);
  }

  /** @internal */
  test(low: number, high: number): boolean {
    return hasBits(this.cells, this.#size, this.#hashes, low, high);
  }

  /** @internal */
  cloneEmpty(): this {
    return new ClassicFilter({ ...this.sharedOptions, bits: this.#size, hashes: this.#hashes }) as this;
  }

  /** @internal */
  save(): Pick<SavedFilter, "parameters" | "body"> {
    return { parameters: { bits: this.#size, hashes: this.#hashes }, body: this.cells };
  }

  /** @internal */
  listCells(): Uint8Array[] {
    return [listBits(this.cells, this.#size)];
  }
}
