// Reads a relation with csv-parse, so that no mistake of the kernel's scanner can be repeated here.
import { CsvError, type Options, Parser } from "csv-parse";
import { InputError } from "../base/errors.js";
import { ensureUtf8 } from "../csv/ensure-utf8.js";
import { describeFault, type Fault } from "../csv/faults.js";
import { MAX_RECORD_BYTES } from "../csv/limits.js";
import { type Dialect, WHITESPACE } from "../relation/dialect.js";
import type { CsvText, Relation } from "../relation/relation.js";
import type { Workspace } from "../runtime/workspace.js";

export type Row = readonly string[];
/** Rows move in batches, because awaiting each one would cost more than parsing it. */
export type RowBatches = AsyncIterable<readonly Row[]>;

interface Parsed {
  /** Null stands for the nothing between two spaces. */
  readonly record: (string | null)[];
  /** The record as it is written, after any blank lines before it. */
  readonly raw: string;
}

function parserOptions({ delimiter, quote, escape: escaper }: Dialect): Options {
  const spaced = delimiter === WHITESPACE;
  return {
    delimiter: spaced ? [" ", "\t"] : delimiter,
    quote: quote || null,
    escape: escaper || null,
    record_delimiter: ["\n", "\r"],
    relax_quotes: true,
    relax_column_count: true,
    skip_empty_lines: true,
    max_record_size: MAX_RECORD_BYTES,
    raw: true,
    cast: spaced && ((value, context) => (value === "" && !context.quoting ? null : value)),
  };
}

/** `relax_quotes` allows `5" nail`, as it should, but also text after a closing quote, which could hide whole rows. */
function strayQuoteTest({ delimiter, quote, escape: escaper }: Dialect): (raw: string) => boolean {
  const separators = delimiter === WHITESPACE ? " \t\r\n" : `${delimiter}\r\n`;
  return (raw) => {
    let inside = false;
    for (let at = 0; quote !== "" && at < raw.length; at++) {
      if (!inside) inside = raw[at] === quote && (at === 0 || separators.includes(raw[at - 1]));
      else if (raw[at] === escaper && (escaper !== quote || raw[at + 1] === quote)) at++;
      else if (raw[at] === quote && !separators.includes(raw[at + 1] ?? "\n")) return true;
      else if (raw[at] === quote) inside = false;
    }
    return false;
  };
}

function linesIn(text: string, afterReturn: boolean): number {
  return (text.match(/\r\n|\r|\n/g)?.length ?? 0) - (afterReturn && text.startsWith("\n") ? 1 : 0);
}

/** Checks the records of one text, and keeps count of its lines. */
class RecordChecker {
  readonly #text: CsvText;
  readonly #hasStrayQuote: (raw: string) => boolean;
  #line: number;
  #afterReturn = false;
  #inHeader: boolean;

  constructor(text: CsvText) {
    this.#text = text;
    this.#hasStrayQuote = strayQuoteTest(text.dialect);
    this.#line = text.firstLine;
    this.#inHeader = text.rawHeader.length > 0;
  }

  /** An error for the record that starts in `raw`. */
  fail(fault: Fault, raw: string): InputError {
    const line = this.#line + linesIn(raw.slice(0, raw.search(/[^\r\n]|$/)), this.#afterReturn);
    const cause =
      fault.kind === "unclosed-quote" && this.#hasStrayQuote(raw) ? ({ kind: "stray-quote" } as const) : fault;
    return new InputError(this.#text.name, describeFault(cause, this.#text.rules), { line });
  }

  /** Returns nothing for the header and for a line of spaces. */
  toRow({ record, raw }: Parsed): Row | undefined {
    const row = this.#inHeader
      ? undefined
      : this.#check(
          record.filter((value) => value !== null),
          raw,
        );
    this.#inHeader = false;
    this.#line += linesIn(raw, this.#afterReturn);
    this.#afterReturn = raw.endsWith("\r");
    return row;
  }

  #check(values: string[], raw: string): Row | undefined {
    const { fields, fieldOfColumn, rules, dialect } = this.#text;
    if (raw.includes(dialect.quote) && this.#hasStrayQuote(raw)) throw this.fail({ kind: "stray-quote" }, raw);
    if (values.length === 0 || (values.length === 1 && fields > 1 && /^[ \t\r\n]*$/.test(raw))) return undefined;
    const extra = values.slice(fieldOfColumn.length).some((value) => value !== "");
    if (extra || (values.length !== fields && !rules.pad))
      throw this.fail({ kind: "ragged", found: values.length, expected: fields }, raw);
    return fieldOfColumn.map((field) => values[field] ?? "");
  }
}

/** A fault in the bytes comes right after the lines above it, and gets the number of the next. */
async function* withLineInErrors(chunks: AsyncIterable<Buffer>, text: CsvText): AsyncGenerator<Buffer> {
  let line = text.firstLine;
  let afterReturn = false;
  try {
    for await (const chunk of chunks) {
      const latin1 = chunk.toString("latin1");
      line += linesIn(latin1, afterReturn);
      if (latin1 !== "") afterReturn = latin1.endsWith("\r");
      yield chunk;
    }
  } catch (error) {
    if (!(error instanceof InputError) || error.line !== undefined || !text.hasLines) throw error;
    throw error.atLine(line);
  }
}

async function* readText(text: CsvText, workspace: Workspace): AsyncGenerator<Row[]> {
  const checker = new RecordChecker(text);
  const records: Parsed[] = [];
  // Taking records as they are made, and not from the stream, keeps those before an error.
  const keep = (parsed: Parsed): null => {
    records.push(parsed);
    return null;
  };
  const parser = new Parser({ ...parserOptions(text.dialect), on_record: keep as unknown as Options["on_record"] }).on(
    "error",
    () => {},
  );
  const feed = async (chunk?: Buffer): Promise<Row[]> => {
    const error = await new Promise<unknown>((done) => (chunk ? parser.write(chunk, done) : parser.end(done)));
    const rows = records.splice(0).map((parsed) => checker.toRow(parsed));
    if (!error) return rows.filter((row) => row !== undefined);
    if (!(error instanceof CsvError)) throw error;
    throw checker.fail(
      { kind: error.code === "CSV_MAX_RECORD_SIZE" ? "too-long" : "unclosed-quote" },
      String(error.raw ?? ""),
    );
  };
  const totalBytes = text.file && text.file.end - text.file.start;
  let bytes = 0;
  for await (const chunk of withLineInErrors(ensureUtf8(text.chunks(), text), text)) {
    yield await feed(chunk);
    bytes += chunk.length;
    workspace.onProgress?.({ phase: "validate", input: text.name, bytes, totalBytes });
    await workspace.yieldToEventLoop();
  }
  yield await feed();
}

export async function* readRows(relation: Relation, workspace: Workspace): AsyncGenerator<Row[]> {
  for await (const text of relation.texts()) {
    yield* readText(text, workspace);
    await text.close?.();
  }
}
