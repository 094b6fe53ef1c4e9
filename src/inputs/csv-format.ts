import { InputError } from "../base/errors.js";
import { CR } from "../base/line-ends.js";
import { plural } from "../base/printable.js";
import { decode } from "../csv/decode.js";
import { dropEmptyTail, withoutEmptyTail } from "../csv/empty-tail.js";
import { describeFault } from "../csv/faults.js";
import { detectLayout, type Layout } from "../csv/layout.js";
import { followHint, type LayoutHint } from "../csv/layout-hint.js";
import { MOST_RECORD_BYTES } from "../csv/limits.js";
import { type ReadRules, WHITESPACE } from "../csv/read-options.js";
import { PLAIN_CSV } from "../csv/write.js";
import { type ByteSource, FileSource, StreamSource } from "../relation/byte-source.js";
import type { Column } from "../relation/columns.js";
import type { CsvText, Relation } from "../relation/relation.js";
import type { Workspace } from "../runtime/workspace.js";
import type { OpenedBytes } from "./open-bytes.js";

const FIRST_HEAD = 64 * 1024;

export interface CsvRelation extends Relation {
  readonly layout: Layout;
}

async function skipLines(source: ByteSource, count: number): Promise<void> {
  for (let left = count; left > 0; ) {
    const { bytes, whole } = await source.peek(FIRST_HEAD);
    // A CR at the very end may be half of a CRLF, so it waits for the next round.
    const text = bytes.toString("latin1", 0, !whole && bytes.at(-1) === CR ? bytes.length - 1 : undefined);
    const lineEnd = /\r\n|\r|\n/g;
    while (left > 0 && lineEnd.test(text)) left--;
    source.skip(left === 0 ? lineEnd.lastIndex : text.length);
    if (whole) return;
  }
}

async function readLayout(name: string, source: ByteSource, key: readonly Column[], rules: ReadRules): Promise<Layout> {
  for (let size = FIRST_HEAD; size <= MOST_RECORD_BYTES; size *= 4) {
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

type TextFacts = Omit<CsvText, "file" | "chunks" | "fieldOfColumn">;

/** Describes text that bloomjoin wrote itself, which has no header. */
export function plainText(name: string, columns: readonly string[], delimiter = ","): TextFacts {
  return {
    name,
    dialect: { ...PLAIN_CSV, delimiter },
    rules: { flag: "--", pad: false },
    fields: columns.length,
    firstLine: 1,
    hasLines: false,
    rawHeader: Buffer.alloc(0),
    knownUtf8: true,
    notice: () => {},
  };
}

/** Makes a relation of one text. `source` starts at the header. */
export function singleText(
  facts: Omit<Relation, "retain" | "texts">,
  text: TextFacts,
  source: ByteSource,
  workspace: Workspace,
): Relation {
  let current = source;
  return {
    ...facts,
    async retain(): Promise<void> {
      if (current.file) return;
      const copy = workspace.tempFile();
      for await (const chunk of current.chunks()) {
        await workspace.breathe();
        copy.append(chunk);
        workspace.onProgress?.({ phase: "build", input: text.name, bytes: copy.size, totalBytes: undefined });
      }
      current = new FileSource(text.name, { fd: copy.fd, start: 0, end: copy.size });
    },
    async *texts(): AsyncGenerator<CsvText> {
      yield { ...text, fieldOfColumn: [...facts.columns.keys()], file: current.file, chunks: () => current.chunks() };
    },
  };
}

export async function openCsv(
  name: string,
  bytes: OpenedBytes,
  key: readonly Column[],
  rules: ReadRules,
  workspace: Workspace,
  hint?: LayoutHint,
): Promise<CsvRelation> {
  const notice = (message: string): void => workspace.notice(`${name}: ${message}`);
  const { source, knownUtf8 } = await decode(name, bytes.source, rules);
  await skipLines(source, rules.skipLines ?? 0);
  const layout = (hint && (await followHint(hint, source))) ?? (await readLayout(name, source, key, rules));
  const { dialect, columns, fields, firstLine, rawHeader, sample } = layout;
  layout.notices.forEach(notice);
  source.skip(layout.start);
  const keepsTail = rules.literal || dialect.delimiter === WHITESPACE;
  const delimiter = layout.showsDelimiter ? dialect.delimiter : undefined;
  const relation = singleText(
    { name, columns, key: layout.key, header: rules.header, delimiter, size: bytes.size, sample },
    {
      name,
      dialect,
      rules: { flag: rules.flag, pad: rules.pad },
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
