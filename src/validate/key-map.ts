import fnv from "fnv-plus";

export interface KeyEntry<Value> {
  readonly key: string;
  /** Counts the keys in the order in which they were added. */
  readonly index: number;
  readonly values: Value[];
  /** An earlier key with the same hash. */
  readonly next: KeyEntry<Value> | undefined;
}

/** Thirty bits, which V8 keeps as an integer. */
function hashKey(key: string): number {
  return fnv.fast1a32(key) >>> 2;
}

/**
 * A Map from each key to its values. It goes by the key's hash, and then compares the key itself. A Map of strings reads
 * every string that it passes on the way, and each of those is a cache miss.
 */
export class KeyMap<Value> {
  readonly entries: KeyEntry<Value>[] = [];
  readonly #byHash = new Map<number, KeyEntry<Value>>();

  get(key: string): KeyEntry<Value> | undefined {
    let entry = this.#byHash.get(hashKey(key));
    while (entry && entry.key !== key) entry = entry.next;
    return entry;
  }

  add(key: string, value: Value): void {
    if (this.get(key)?.values.push(value)) return;
    const entry = { key, index: this.entries.length, values: [value], next: this.#byHash.get(hashKey(key)) };
    this.entries.push(entry);
    this.#byHash.set(hashKey(key), entry);
  }
}
