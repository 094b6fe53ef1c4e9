import fnv from "fnv-plus";

export interface KeyEntry {
  readonly key: string;
  /** An earlier entry with the same hash. Only `KeyMap` uses it. */
  next: this | undefined;
}

/** Thirty bits, which V8 keeps as an integer. */
export function hashKey(key: string): number {
  return fnv.fast1a32(key) >>> 2;
}

/** Another hash of thirty bits, for the bytes before `end`. It takes four at a time, which suits a whole row. */
export function hashBytes(view: DataView, end: number): number {
  let hash = 0;
  let at = 0;
  for (; at + 4 <= end; at += 4) hash = Math.imul(hash ^ (hash >>> 15) ^ view.getInt32(at, true), 0x85ebca6b);
  for (; at < end; at++) hash = Math.imul(hash ^ (hash >>> 15) ^ view.getUint8(at), 0x85ebca6b);
  return hash >>> 2;
}

/**
 * A Map that goes by a key's hash, and then compares the key itself. A Map of strings reads every string that it passes on
 * the way, and each of those is a cache miss.
 */
export class KeyMap<Entry extends KeyEntry> {
  /** In the order in which they were added. */
  readonly entries: Entry[] = [];
  readonly #byHash = new Map<number, Entry>();

  get(key: string, hash: number): Entry | undefined {
    let entry = this.#byHash.get(hash);
    while (entry && entry.key !== key) entry = entry.next;
    return entry;
  }

  /** For a key that `get` did not find. */
  add(entry: Entry, hash: number): Entry {
    entry.next = this.#byHash.get(hash);
    this.#byHash.set(hash, entry);
    this.entries.push(entry);
    return entry;
  }
}
