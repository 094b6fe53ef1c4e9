// How CSV text is written, on the way in and on the way out.
import type { InputRole } from "../base/message.js";

export const WHITESPACE = "whitespace";

/** Stands for `"none"`: ASCII's record separator, which text does not hold. If it does, the row is refused as ragged. */
export const NO_DELIMITER = "\x1e";

export interface Dialect {
  /** One character, or `WHITESPACE`. */
  readonly delimiter: string;
  /** Empty when nothing quotes. */
  readonly quote: string;
  /** Equal to `quote` when quotes are doubled. */
  readonly escape: string;
}

/** What is needed to judge a row, and to advise on a faulty one. */
export interface RowRules {
  /** Whether short rows are filled with empty values. */
  readonly pad: boolean;
  /** Set when the input has reading options of its own, so that advice can name them. */
  readonly role: InputRole | undefined;
}

export const PLAIN_CSV: Dialect = { delimiter: ",", quote: '"', escape: '"' };

export interface OutputFormat {
  /** One character. */
  readonly delimiter: string;
  readonly escapeFormulas: boolean;
}

export const PLAIN_FORMAT: OutputFormat = { delimiter: ",", escapeFormulas: false };
