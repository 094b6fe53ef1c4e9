// Compares two multisets of rows: one side counts each row up, the other counts it down.
import type { Workspace } from "../runtime/workspace.js";
import { MAX_DEPTH, MAX_MAP_ENTRIES, PARTS, Partitions } from "./partitions.js";

/** `order` is when the row was first met, so that the first differences can be shown. */
export type TallyEntry = [row: string, count: number, order: number];

export class Tally {
  readonly #room: number;
  readonly #workspace: Workspace;
  readonly #depth: number;
  readonly #entries = new Map<string, TallyEntry>();
  #weight = 0;
  #spilled: Partitions<TallyEntry> | undefined;

  constructor(room: number, workspace: Workspace, depth = 0) {
    this.#room = room;
    this.#workspace = workspace;
    this.#depth = depth;
  }

  add(row: string, count: number, order: number): void {
    if (this.#spilled) {
      this.#spilled.add(row, [row, count, order]);
      return;
    }
    const entry = this.#entries.get(row);
    if (entry) {
      entry[1] += count;
      return;
    }
    this.#entries.set(row, [row, count, order]);
    this.#weight += 160 + 2 * row.length;
    const full = this.#weight > this.#room || this.#entries.size > MAX_MAP_ENTRIES;
    if (!full || this.#entries.size === 1 || this.#depth === MAX_DEPTH) return;
    this.#spilled = new Partitions(this.#workspace, this.#depth);
    for (const each of this.#entries.values()) this.#spilled.add(each[0], each);
    this.#entries.clear();
  }

  /** Calls `onEntry` for each row whose counts do not cancel. */
  async differences(onEntry: (entry: TallyEntry) => void): Promise<void> {
    for (const entry of this.#entries.values()) if (entry[1] !== 0) onEntry(entry);
    if (!this.#spilled) return;
    for (let part = 0; part < PARTS; part++) {
      const tally = new Tally(this.#room, this.#workspace, this.#depth + 1);
      for await (const entries of this.#spilled.read(part)) for (const entry of entries) tally.add(...entry);
      await tally.differences(onEntry);
    }
    this.#spilled.close();
  }
}
