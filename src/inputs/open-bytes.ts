// Opens a path or a stream as bytes, and decompresses them if they are gzip.
import { closeSync, createReadStream, openSync, type Stats, statSync } from "node:fs";
import { toInputError } from "../base/errors.js";
import type { LayoutHint } from "../csv/layout-hint.js";
import { type ByteSource, FileSource, StreamSource } from "../relation/byte-source.js";
import { type FileVersion, FileWatch } from "../relation/file-watch.js";
import type { Workspace } from "../runtime/workspace.js";
import { untilAborted } from "../runtime/workspace.js";
import { gunzip } from "./gunzip.js";
import type { OpenedFile } from "./input-format.js";

/** What the caller knows of a file already. */
export interface KnownFile {
  /** The file's state when it was first opened. It must be unchanged, and is read only up to its size then. */
  readonly earlier?: FileWatch | FileVersion;
  /** A fresh `stat` result, if the caller has one. */
  readonly stats?: Stats;
  readonly hint?: LayoutHint;
}

async function* asBuffers(
  name: string,
  chunks: AsyncIterable<Uint8Array | string>,
  workspace: Workspace,
): AsyncGenerator<Buffer> {
  let highSurrogate = "";
  try {
    for await (const chunk of untilAborted(chunks, workspace)) {
      // Bytes are copied, since the producer may reuse its buffer while part of it is still needed here.
      if (typeof chunk !== "string") yield Buffer.from(chunk);
      else {
        const text = highSurrogate + chunk;
        highSurrogate = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        yield Buffer.from(highSurrogate ? text.slice(0, -1) : text);
      }
    }
  } catch (cause) {
    workspace.signal?.throwIfAborted();
    throw toInputError(name, cause);
  }
}

async function openPath(
  name: string,
  path: string,
  workspace: Workspace,
  { earlier, stats: given }: KnownFile,
): Promise<Pick<OpenedFile, "source" | "size" | "watch">> {
  try {
    const stats = given ?? statSync(path);
    if (stats.isDirectory()) throw Object.assign(new Error(), { code: "EISDIR" });
    // Stream named pipes, which may wait for a writer, and files of size 0, which under /proc have content.
    if (!stats.isFile() || (stats.size === 0 && !earlier)) {
      const stream = createReadStream(path).on("error", () => {});
      workspace.onClose(() => stream.destroy());
      return { source: new StreamSource(asBuffers(name, stream, workspace)), size: stats.isFile() ? 0 : undefined };
    }
    const fd = openSync(path, "r");
    workspace.onClose(() => closeSync(fd));
    const watch = earlier instanceof FileWatch ? earlier : new FileWatch(name, fd, stats, earlier);
    const watcher = {
      noteRead: watch.noteRead.bind(watch),
      noteReads: watch.noteReads.bind(watch),
      verify: () => watch.verify(fd, workspace),
    };
    if (earlier) await watch.verify(fd, workspace, stats);
    const { size } = watch.version;
    return { source: new FileSource(name, { fd, start: 0, end: size, watcher }), size, watch };
  } catch (cause) {
    workspace.signal?.throwIfAborted();
    throw toInputError(name, cause);
  }
}

export async function openBytes(
  name: string,
  input: string | AsyncIterable<Uint8Array | string>,
  workspace: Workspace,
  known: KnownFile = {},
): Promise<OpenedFile> {
  const opened =
    typeof input === "string"
      ? await openPath(name, input, workspace, known)
      : { source: new StreamSource(asBuffers(name, input, workspace)), size: undefined };
  const readHead = async (source: ByteSource): Promise<string> => (await source.peek(1024)).bytes.toString("latin1");
  const isGzip = (await readHead(opened.source)).startsWith("\x1f\x8b");
  const source = isGzip ? new StreamSource(gunzip(name, opened.source.chunks())) : opened.source;
  return { ...opened, name, source, head: await readHead(source), hint: known.hint };
}
