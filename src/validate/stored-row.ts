// An input row as a partition stores it: its key as JSON, a tab, and its line.

import type { LineSource } from "./row-lines.js";
import { fromLine, toLine } from "./row-lines.js";

export function storeRow(key: string | null, line: string): string {
  return `${JSON.stringify(key)}\t${line}`;
}

export function readKey(stored: string): string | null {
  return JSON.parse(stored.slice(0, stored.indexOf("\t")));
}

export class StoredRow implements LineSource {
  /** In its input. */
  readonly position: number;
  readonly #stored: string;
  /** The last request and its answer, since each match of a row asks for the same. */
  #columns: readonly number[] | undefined;
  #line = "";

  constructor(stored: string, position: number) {
    this.position = position;
    this.#stored = stored;
  }

  toLine(columns: readonly number[]): string {
    if (columns !== this.#columns) {
      const values = fromLine(this.#stored.slice(this.#stored.indexOf("\t") + 1));
      this.#line = toLine(columns.map((column) => values[column]));
      this.#columns = columns;
    }
    return this.#line;
  }
}
