import { checkKnownOptions } from "../base/check.js";
import { BloomjoinError } from "../base/errors.js";
import { message, option } from "../base/message.js";
import { showList } from "../base/printable.js";
import { READ_OPTION_NAMES, type ReadOptions, resolveReadOptions } from "../csv/read-options.js";
import { formatLine, isFormula } from "../csv/write.js";
import type { Input, OpenRequest } from "../inputs/input-format.js";
import { closeWithWorkspace, openInput } from "../inputs/open-input.js";
import { openPair } from "../inputs/open-pair.js";
import { PAIR_OPTION_NAMES, type PairOptions, resolvePairOptions } from "../inputs/pair-options.js";
import { checkWritable } from "../outputs/file-output.js";
import { openPathOutput } from "../outputs/open-output.js";
import { writeAll } from "../outputs/output.js";
import { FileSource, readRange } from "../relation/byte-source.js";
import { WHITESPACE } from "../relation/dialect.js";
import type { Pair } from "../relation/pair.js";
import type { Relation } from "../relation/relation.js";
import { plainText, singleText } from "../relation/single-text.js";
import { toPath } from "../runtime/path.js";
import type { TempFile } from "../runtime/temp-file.js";
import { Workspace } from "../runtime/workspace.js";
import { compare, type Result } from "./compare.js";
import { type Row, readRows } from "./read-rows.js";
import { ReferenceJoin } from "./reference-join.js";
import { ValidationError, type ValidationReport } from "./report.js";

export interface ValidateOptions extends PairOptions {
  /** How to read the result. Options for the inputs do not apply to it. */
  readonly result?: ReadOptions;
  /** Where to write the Map join's rows, as CSV. */
  readonly referenceOutput?: string | URL;
}

const DRAFT_CHARACTERS = 64 * 1024;

function readingDelimiter({ format }: Pair): string {
  return format.delimiter === " " ? WHITESPACE : format.delimiter;
}

function resultRequest(pair: Pair, options: ValidateOptions): OpenRequest {
  const usual = [",", ";", "\t", "|"].includes(pair.format.delimiter);
  // Another tool may have picked another of the usual delimiters, and a header shows which.
  const detect = usual && pair.header && options.outDelimiter === undefined;
  const own = Object.entries(options.result ?? {}).filter(([, value]) => value !== undefined);
  const reading = {
    header: pair.header,
    delimiter: detect ? undefined : readingDelimiter(pair),
    ...Object.fromEntries(own),
  };
  return { label: "the result", key: [], rules: { ...resolveReadOptions(reading, "result"), literal: true } };
}

/** Lines up another tool's columns by name when it has the same ones, and otherwise by position. */
function aligned(result: Relation, expected: Row, workspace: Workspace): Result {
  const rows = readRows(result, workspace);
  if (result.columns.length === 0) return { columns: expected, rows };
  if (!result.header || result.columns.length !== expected.length) return { columns: result.columns, rows };
  const unused: (string | undefined)[] = [...result.columns];
  const order = expected.map((name) => {
    const index = unused.indexOf(name);
    unused[index] = undefined;
    return index;
  });
  if (order.includes(-1)) {
    workspace.notice(
      message`${result.name}: its columns are not named ${showList(expected)}, so they are compared by position; if it has no header, add ${option("header", false, "result")}`,
    );
    return { columns: result.columns, rows };
  }
  const reordered = async function* (): AsyncGenerator<Row[]> {
    for await (const batch of rows) yield batch.map((row) => order.map((index) => row[index]));
  };
  return { columns: result.columns, rows: reordered() };
}

type ReferenceWriter = (chunks: AsyncIterable<Uint8Array>) => Promise<void>;

function writerTo(path: string, workspace: Workspace): ReferenceWriter {
  checkWritable(path);
  return async (chunks) => writeAll(chunks, await openPathOutput(path, workspace.signal));
}

async function compareAndWrite(
  pair: Pair,
  reference: ReferenceJoin,
  result: Result,
  write: ReferenceWriter,
  workspace: Workspace,
): Promise<ValidationReport> {
  // The reference's rows have their formulas escaped already.
  const format = { ...pair.format, escapeFormulas: false };
  const draft = workspace.tempFile();
  let text = pair.header ? formatLine(reference.columns, format) : "";
  const report = await compare(reference, result, workspace, (row) => {
    text += formatLine(row, format);
    if (text.length < DRAFT_CHARACTERS) return;
    draft.append(Buffer.from(text));
    text = "";
  });
  draft.append(Buffer.from(text));
  await write(readRange("the reference", { fd: draft.fd, start: 0, end: draft.size }));
  return report;
}

/** `writeReference` takes the place of `referenceOutput`. */
export async function runValidation(
  left: Input,
  right: Input,
  result: Input,
  options: ValidateOptions,
  writeReference?: ReferenceWriter,
): Promise<ValidationReport> {
  checkKnownOptions("validate", options, [...PAIR_OPTION_NAMES, "result", "referenceOutput"]);
  checkKnownOptions("result", options.result ?? {}, READ_OPTION_NAMES);
  const rules = resolvePairOptions(options);
  const workspace = new Workspace(options);
  try {
    for (const input of [left, right, result]) closeWithWorkspace(input, workspace);
    const { referenceOutput } = options;
    const write =
      writeReference ?? (referenceOutput === undefined ? undefined : writerTo(toPath(referenceOutput), workspace));
    const pair = await openPair(left, right, rules, workspace);
    const reference = new ReferenceJoin(pair);
    const given = aligned(
      await openInput(result, resultRequest(pair, options), workspace),
      reference.columns,
      workspace,
    );
    return await (write === undefined
      ? compare(reference, given, workspace)
      : compareAndWrite(pair, reference, given, write, workspace));
  } finally {
    await workspace.close();
  }
}

/** Checks what the fast path has just written: `lines` holds its rows, without a header. */
export async function proveOwnResult(pair: Pair, columns: Row, lines: TempFile, workspace: Workspace): Promise<void> {
  const name = "the result";
  const reference = new ReferenceJoin(pair);
  const written = columns.map((column) => (pair.format.escapeFormulas && isFormula(column) ? `'${column}` : column));
  if (JSON.stringify(written) !== JSON.stringify(reference.columns)) {
    throw new BloomjoinError(`the result's columns should be ${showList(reference.columns)}, not ${showList(written)}`);
  }
  const result = singleText(
    { name, columns, key: [], header: false, delimiter: undefined, size: lines.size, sample: [] },
    plainText(name, columns, readingDelimiter(pair)),
    new FileSource(name, { fd: lines.fd, start: 0, end: lines.size }),
    workspace,
  );
  const report = await compare(reference, { columns, rows: readRows(result, workspace) }, workspace);
  if (!report.ok) throw new ValidationError(report);
}
