const MOST_ROWS = 2 ** 30;

/** How many probe rows to look up at once, so that SQLite's answer fits its room however often keys repeat. */
export class Pace {
  /** An answer of this many rows may have been cut short. */
  readonly rowsAnAnswer: number;
  rows: number;
  /** With one match each, so many rows cannot fill an answer. */
  readonly #fastest: number;
  #workDone = 0;

  constructor(rowsFitting: number) {
    this.rowsAnAnswer = Math.max(3, rowsFitting);
    this.#fastest = Math.min(MOST_ROWS, this.rowsAnAnswer - 1);
    this.rows = this.#fastest;
  }

  slowDown(): void {
    this.rows = Math.ceil(this.rows / 4);
    this.#workDone = 0;
  }

  /** An answer that is cut short is wasted, so the pace rises only after as much work again has been useful. */
  advance(rows: number): void {
    this.#workDone += rows;
    if (this.#workDone < this.rowsAnAnswer) return;
    this.rows = Math.min(this.#fastest, 2 * this.rows);
    this.#workDone = 0;
  }
}
