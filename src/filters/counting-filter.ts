import { checkKnownOptions } from "../base/check.js";
import { digest } from "../kernel/filter-kernel.js";
import type { Key } from "../keys/key.js";
import { estimateKeys } from "./bit-array.js";
import { CLASSIC_OPTION_NAMES, type ClassicOptions } from "./classic-filter.js";
import type { SavedFilter } from "./file-format.js";
import { FixedFilter } from "./fixed-filter.js";
import { cellPosition } from "./positions.js";
import { chooseShape } from "./size-options.js";

const COUNTER_BITS = 4;
/** A counter that gets here has lost count, so it stays for good. */
const SATURATED = 15;

/**
 * A filter whose keys can be removed. Its cells are four-bit counters, so it is four times a classic filter's size.
 *
 * @example
 * const sessions = new CountingFilter({ capacity: 10_000 });
 * sessions.add("a");
 * sessions.remove("a");
 */
export class CountingFilter extends FixedFilter {
  readonly kind = "counting";
  /** @internal Two counters a byte, the even one low. */
  readonly cells: Uint8Array;
  readonly #size: number;
  readonly #hashes: number;

  constructor(options: ClassicOptions) {
    checkKnownOptions("CountingFilter", options, CLASSIC_OPTION_NAMES);
    super(options);
    ({ size: this.#size, hashes: this.#hashes } = chooseShape(options, COUNTER_BITS));
    this.cells = new Uint8Array(Math.ceil(this.#size / 2));
  }

  get bits(): number {
    return this.#size * COUNTER_BITS;
  }

  get hashes(): number {
    return this.#hashes;
  }

  /**
   * Returns false, and changes nothing, for a key that the filter denies. Remove only keys that were added: removing a
   * false positive cannot be detected, and may make the filter deny other keys.
   */
  remove(key: Key): boolean {
    this.digestKey(key);
    if (!this.test(digest[0], digest[1])) return false;
    this.#count(digest[0], digest[1], -1);
    this.added = Math.max(0, this.added - 1);
    return true;
  }

  #counter(position: number): number {
    return (this.cells[position >>> 1] >> ((position & 1) * COUNTER_BITS)) & SATURATED;
  }

  #count(low: number, high: number, step: number): void {
    for (let index = 0; index < this.#hashes; index++) {
      const position = cellPosition(low, high, index, this.#size);
      const counter = this.#counter(position);
      if (counter < SATURATED && counter + step >= 0)
        this.cells[position >>> 1] += step << ((position & 1) * COUNTER_BITS);
    }
  }

  #used(): number {
    let used = 0;
    for (let position = 0; position < this.#size; position++) if (this.#counter(position) > 0) used++;
    return used;
  }

  fill(): number {
    return this.#used() / this.#size;
  }

  estimatedKeys(): number {
    return estimateKeys(this.#size, this.#hashes, this.#used());
  }

  falsePositiveRate(): number {
    return this.fill() ** this.#hashes;
  }

  /** @internal */
  insert(low: number, high: number): void {
    this.#count(low, high, 1);
  }

  /** @internal */
  test(low: number, high: number): boolean {
    for (let index = 0; index < this.#hashes; index++) {
      if (this.#counter(cellPosition(low, high, index, this.#size)) === 0) return false;
    }
    return true;
  }

  /** @internal */
  override combineBytes(a: number, b: number, union: boolean): number {
    const combine = (x: number, y: number): number => (union ? Math.min(SATURATED, x + y) : Math.min(x, y));
    return combine(a & SATURATED, b & SATURATED) | (combine(a >> COUNTER_BITS, b >> COUNTER_BITS) << COUNTER_BITS);
  }

  /** @internal */
  emptyTwin(): this {
    return new CountingFilter({ ...this.sharedOptions, bits: this.bits, hashes: this.#hashes }) as this;
  }

  /** @internal */
  save(): Pick<SavedFilter, "parameters" | "body"> {
    return { parameters: { bits: this.bits, hashes: this.#hashes }, body: this.cells };
  }

  /** @internal */
  listCells(): Uint8Array[] {
    return [Uint8Array.from({ length: this.#size }, (_, position) => this.#counter(position))];
  }
}
