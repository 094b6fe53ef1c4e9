// Wraps a single CSV text as a relation.

import type { Workspace } from "../runtime/workspace.js";
import type { ByteSource, FileRange } from "./byte-source.js";
import { FileSource } from "./byte-source.js";
import { PLAIN_CSV } from "./dialect.js";
import type { CsvText, Relation } from "./relation.js";

type TextFacts = Omit<CsvText, "file" | "chunks" | "fieldOfColumn">;

/** Describes text that bloomjoin wrote itself, which has no header. */
export function plainText(name: string, columns: readonly string[], delimiter = ","): TextFacts {
  return {
    name,
    dialect: { ...PLAIN_CSV, delimiter },
    rules: { role: undefined, pad: false },
    fields: columns.length,
    firstLine: 1,
    hasLines: false,
    rawHeader: Buffer.alloc(0),
    knownUtf8: true,
    notice: () => {},
  };
}

/** The bytes as a range of a file, which can be read again and in any order. A stream is copied to a temporary one. */
export async function toFileRange(name: string, source: ByteSource, workspace: Workspace): Promise<FileRange> {
  if (source.file) return source.file;
  const copy = workspace.tempFile();
  for await (const chunk of source.chunks()) {
    await workspace.yieldToEventLoop();
    copy.append(chunk);
    workspace.onProgress?.({ phase: "build", input: name, bytes: copy.size, totalBytes: undefined });
  }
  return { fd: copy.fd, start: 0, end: copy.size };
}

/** Makes a relation of one text. `source` starts at `text.rawHeader`, which may be empty. */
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
      current = new FileSource(text.name, await toFileRange(text.name, current, workspace));
    },
    async *texts(): AsyncGenerator<CsvText> {
      yield { ...text, fieldOfColumn: [...facts.columns.keys()], file: current.file, chunks: () => current.chunks() };
    },
  };
}
