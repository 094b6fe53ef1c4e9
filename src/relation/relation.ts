import type { Borrowed } from "../base/bytes.js";
import { countLineEnds } from "../base/line-ends.js";
import type { Message } from "../base/message.js";
import type { Filter } from "../filters/filter.js";
import type { KeyRules } from "../keys/key-options.js";
import type { FileRange } from "./byte-source.js";
import type { Dialect, RowRules } from "./dialect.js";
import type { FileVersion } from "./file-watch.js";

/** A run of CSV text whose layout is known. It starts at the header, if it has one. */
export interface CsvText {
  readonly name: string;
  readonly dialect: Dialect;
  readonly rules: RowRules;
  /** Fields in each row. Those past the relation's columns must be empty. */
  readonly fields: number;
  /** The field that holds each of the relation's columns. */
  readonly fieldOfColumn: readonly number[];
  readonly firstLine: number;
  /** False for text made from rows, whose lines would mean nothing to the user. */
  readonly hasLines: boolean;
  /** The header as it is written, with its line end. Empty when there is none. */
  readonly rawHeader: Buffer;
  readonly knownUtf8: boolean;
  /** Set when threads can read the text in ranges. */
  readonly file: FileRange | undefined;
  chunks(): AsyncIterable<Buffer>;
  notice(message: Message): void;
  /** A shard is open until its reader calls this. */
  close?(): Promise<void>;
}

/** How a database was asked to leave out rows that cannot match. */
export interface PushdownStats {
  /** It got the build side's keys, or a filter of them, or nothing. */
  readonly plan: "keys" | "filter" | "none";
  readonly reason: string;
  /** The keys or the filter as they were bound, and the rows as they came. */
  readonly bytesSent: number;
  readonly bytesReceived: number;
}

/** What a join can tell a probe side that lives in a database. Using any of it is optional. */
export interface Pushdown {
  /** Why every row must be read, if it must. */
  readonly refusal: string | undefined;
  readonly keyRules: KeyRules;
  /** The false-positive rate, if one was asked for. */
  readonly fpr: number | undefined;
  /** Repeats included. */
  readonly keyCount: number;
  /** The build side's keys as they are hashed, in batches. */
  keys(): AsyncIterable<Iterable<Borrowed>>;
  filter(): Promise<Filter>;
  report(stats: PushdownStats): void;
}

/** An opened input of any kind. Whatever it came from, the scanner and the validator get it as CSV text. */
export interface Relation {
  readonly name: string;
  readonly columns: readonly string[];
  /** The indexes of the key's columns. */
  readonly key: readonly number[];
  readonly header: boolean;
  /** Undefined when the input shows none. */
  readonly delimiter: string | undefined;
  /** Its bytes as stored, or undefined for a pipe. */
  readonly size: number | undefined;
  /** Its first rows. */
  readonly sample: readonly (readonly string[])[];
  /** The first rows of a query, whose `sample` is empty because they may be costly. None if they cannot be had. */
  fetchSample?(): Promise<Relation["sample"]>;
  /** Its files in order, as they were when it was opened. Only files and shards have them. */
  readonly files?: readonly (FileVersion & { readonly path: string })[];
  /** A table can be read again without `retain`, though it may have changed by then. */
  readonly isTable?: boolean;
  /** Makes every call of `texts` give the same rows, by copying what is not a file to a temporary one. */
  retain(): Promise<void>;
  texts(pushdown?: Pushdown): AsyncIterable<CsvText>;
}

export function firstRowLine(text: CsvText): number {
  return text.firstLine + countLineEnds(text.rawHeader.toString("latin1"));
}
