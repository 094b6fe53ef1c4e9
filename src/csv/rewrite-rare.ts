// Rewrites a rare dialect as plain CSV, and checks its rows on the way, while their lines are still known.

import { InputError } from "../base/errors.js";
import { CR, countLineEnds, LF } from "../base/line-ends.js";
import type { Message } from "../base/message.js";
import type { CsvText } from "../relation/relation.js";
import { ensureUtf8 } from "./ensure-utf8.js";
import type { Fault } from "./faults.js";
import { describeFault, nameFault } from "./faults.js";
import type { Layout } from "./layout.js";
import { MAX_RECORD_BYTES } from "./limits.js";
import type { ReadRules } from "./read-options.js";
import type { RareRecord } from "./split-rare.js";
import { splitRare } from "./split-rare.js";
import { describeSwallowedRows, looksLikeSeveralRows } from "./swallowed-rows.js";
import { formatLine } from "./write.js";

export interface RewriteListener {
  /** Gets a faulty row that is left out, as it was written. */
  onReject(line: number, reason: string, text: string): void;
  notice(text: Message): void;
}

/** Converts to UTF-8 first, since a delimiter beyond ASCII has other bytes in other encodings. Errors get their line. */
export async function* toUtf8WithLines(
  chunks: AsyncIterable<Buffer>,
  text: Pick<CsvText, "name" | "rules" | "knownUtf8" | "notice">,
  firstLine: number,
): AsyncGenerator<Buffer> {
  let [line, afterReturn] = [firstLine, false];
  try {
    for await (const chunk of ensureUtf8(chunks, text)) {
      line += countLineEnds(chunk.toString("latin1", afterReturn && chunk[0] === LF ? 1 : 0));
      if (chunk.length > 0) afterReturn = chunk.at(-1) === CR;
      yield chunk;
    }
  } catch (error) {
    throw error instanceof InputError && error.line === undefined ? error.atLine(line) : error;
  }
}

function findFault({ fields, malformed, isUnclosed }: RareRecord, layout: Layout, pad: boolean): Fault | undefined {
  if (malformed) return { kind: isUnclosed ? "unclosed-quote" : "stray-quote" };
  const hasExtraValue = fields.findLastIndex((value) => value !== "") >= layout.columns.length;
  return hasExtraValue || (fields.length !== layout.fields && !pad)
    ? { kind: "ragged", found: fields.length, expected: layout.fields }
    : undefined;
}

/** `chunks` is UTF-8 that starts at the header. The result has no header, and exactly the layout's columns. */
export async function* rewriteRare(
  name: string,
  chunks: AsyncIterable<Buffer>,
  layout: Layout,
  rules: ReadRules,
  listener: RewriteListener,
): AsyncGenerator<Buffer> {
  const dialect = { ...rules, ...layout.dialect };
  const rowRules = { ...rules, hint: layout.hint };
  let [text, line, wanted] = ["", layout.firstLine, 0];
  let [isInHeader, suspectsQuotes] = [layout.rawHeader.length > 0, false];

  /** Takes the whole records from the front of `text`. */
  const takeRecords = (isLast: boolean): Buffer => {
    let [lines, taken] = ["", 0];
    for (const record of splitRare(text, dialect)) {
      if (!isLast && record.end >= text.length) break;
      const raw = text.slice(record.start, record.end);
      const [recordLine, lineCount] = [line, countLineEnds(raw)];
      [line, taken] = [line + lineCount, record.end];
      if (record.fields.length === 0 || (record.fields.length === 1 && layout.fields > 1 && /^[ \t\r\n]*$/.test(raw)))
        continue;
      const fault = isInHeader ? undefined : findFault(record, layout, rules.pad);
      if (fault && (!rules.skipsFaultyRows || fault.kind === "unclosed-quote"))
        throw new InputError(name, describeFault(fault, rowRules), { line: recordLine });
      const decoded = (): string => Buffer.from(raw.replace(/\r?\n$|\r$/, ""), "latin1").toString();
      if (fault) listener.onReject(recordLine, nameFault(fault), decoded());
      else if (!isInHeader) lines += formatLine(layout.columns.map((_, column) => record.fields[column] ?? ""));
      if (
        !fault &&
        !suspectsQuotes &&
        record.fields.some((value) => /[\r\n]/.test(value)) &&
        looksLikeSeveralRows(decoded(), dialect, layout.fields)
      ) {
        suspectsQuotes = true;
        listener.notice(describeSwallowedRows(recordLine, rules));
      }
      isInHeader = false;
    }
    text = text.slice(taken);
    // Waiting for twice the unfinished record keeps the splitting of a long one linear.
    wanted = Math.min(MAX_RECORD_BYTES, 2 * text.length);
    if (text.length >= MAX_RECORD_BYTES)
      throw new InputError(name, describeFault({ kind: "too-long" }, rules), { line });
    return Buffer.from(lines, "latin1");
  };

  for await (const chunk of chunks) {
    text += chunk.toString("latin1");
    if (text.length >= wanted) yield takeRecords(false);
  }
  yield takeRecords(true);
}
