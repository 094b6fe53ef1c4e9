// Opens CSV and other delimited text: decodes it, detects its layout, and drops title lines and trailing empty rows.
import { InputError } from "../base/errors.js";
import { CR } from "../base/line-ends.js";
import type { Message } from "../base/message.js";
import { message } from "../base/message.js";
import { plural } from "../base/printable.js";
import { decode } from "../csv/decode.js";
import { dropEmptyTail, withoutEmptyTail } from "../csv/empty-tail.js";
import { describeFault } from "../csv/faults.js";
import { detectLayout, type Layout } from "../csv/layout.js";
import { followHint } from "../csv/layout-hint.js";
import { MAX_RECORD_BYTES } from "../csv/limits.js";
import type { ReadRules } from "../csv/read-options.js";
import { type ByteSource, FileSource, StreamSource } from "../relation/byte-source.js";
import type { Column } from "../relation/columns.js";
import { WHITESPACE } from "../relation/dialect.js";
import { singleText } from "../relation/single-text.js";
import type { Workspace } from "../runtime/workspace.js";
import type { FileFormat, FileRelation, OpenedFile, OpenRequest } from "./input-format.js";

const INITIAL_HEAD_BYTES = 64 * 1024;

async function skipLines(source: ByteSource, count: number): Promise<void> {
  for (let left = count; left > 0; ) {
    const { bytes, whole } = await source.peek(INITIAL_HEAD_BYTES);
    // A final CR may be half of a CRLF, so leave it for the next iteration.
    const text = bytes.toString("latin1", 0, !whole && bytes.at(-1) === CR ? bytes.length - 1 : undefined);
    const lineEnd = /\r\n|\r|\n/g;
    while (left > 0 && lineEnd.test(text)) left--;
    source.skip(left === 0 ? lineEnd.lastIndex : text.length);
    if (whole) return;
  }
}

async function readLayout(name: string, source: ByteSource, key: readonly Column[], rules: ReadRules): Promise<Layout> {
  for (let size = INITIAL_HEAD_BYTES; size <= MAX_RECORD_BYTES; size *= 4) {
    const layout = detectLayout(name, await source.peek(size), key, rules);
    if (layout) return layout;
  }
  throw new InputError(name, describeFault({ kind: "too-long" }, rules), { line: 1 + (rules.skipLines ?? 0) });
}

function trimTail(name: string, source: ByteSource, delimiter: string, notice: (message: string) => void): ByteSource {
  const report = (rows: number): void => notice(`ignored ${plural(rows, "empty row")} at the end`);
  const byte = delimiter.charCodeAt(0);
  return source.file
    ? new FileSource(name, withoutEmptyTail(name, source.file, byte, report))
    : new StreamSource(dropEmptyTail(source.chunks(), byte, report));
}

async function openCsv(file: OpenedFile, { key, rules }: OpenRequest, workspace: Workspace): Promise<FileRelation> {
  const { name, hint } = file;
  const notice = (text: Message): void => workspace.notice(message`${name}: ${text}`);
  const { source, knownUtf8 } = await decode(name, file.source, rules);
  await skipLines(source, rules.skipLines ?? 0);
  const layout = (hint && (await followHint(hint, source))) ?? (await readLayout(name, source, key, rules));
  const { dialect, columns, fields, firstLine, rawHeader, sample } = layout;
  layout.notices.forEach(notice);
  source.skip(layout.start);
  const keepsTail = rules.keepsEmptyRows || dialect.delimiter === WHITESPACE;
  const delimiter = layout.showsDelimiter ? dialect.delimiter : undefined;
  const relation = singleText(
    { name, columns, key: layout.key, header: rules.header, delimiter, size: file.size, sample },
    {
      name,
      dialect,
      rules: { role: rules.role, pad: rules.pad },
      fields,
      firstLine,
      hasLines: true,
      rawHeader,
      knownUtf8,
      notice,
    },
    keepsTail ? source : trimTail(name, source, dialect.delimiter, notice),
    workspace,
  );
  return { ...relation, layout };
}

/** CSV has no signature, so it accepts any file that no other format recognised. */
export const csvFormat: FileFormat = { recognise: () => true, open: openCsv };
