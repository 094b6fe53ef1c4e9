// Opens a path or a stream, unpacks gzip, and names the formats that are not CSV.
import { closeSync, createReadStream, openSync, type Stats, statSync } from "node:fs";
import { BloomjoinError, InputError, reasonOf } from "../base/errors.js";
import { type ByteSource, FileSource, StreamSource } from "../relation/byte-source.js";
import { type FileVersion, FileWatch } from "../relation/file-watch.js";
import type { Workspace } from "../runtime/workspace.js";
import { gunzip } from "./gunzip.js";

const EXPORT_IT = "export it as CSV first";
const UNPACK_IT = "unpack it first, or pipe it in; only gzip is read directly";

/** Matched against the first bytes as Latin-1. */
const OTHER_FORMATS: readonly (readonly [RegExp, string])[] = [
  [
    /^PK\x03\x04.*(\[Content_Types\]\.xml|xl\/|_rels\/|docProps\/)/s,
    `an Excel workbook or another Office file; ${EXPORT_IT}`,
  ],
  [/^PK\x03\x04.*opendocument/s, `an OpenDocument workbook; ${EXPORT_IT}`],
  [/^PK(\x03\x04|\x05\x06)/, `a zip archive; ${UNPACK_IT}`],
  [/^\xd0\xcf\x11\xe0/, `an Excel 97-2003 workbook or another Office file; ${EXPORT_IT}`],
  [/^PAR1[\x00-\x08\x15-\x1f]/, `a Parquet file; ${EXPORT_IT}`],
  [/^ARROW1\0/, `an Arrow file; ${EXPORT_IT}`],
  [/^SQLite format 3\0/, "a SQLite database; name one of its tables as sqlite:PATH#TABLE"],
  [/^.{8}DUCK.\0/s, `a DuckDB database; ${EXPORT_IT}`],
  [/^\0\x01\0\0Standard (Jet|ACE)/, `an Access database; ${EXPORT_IT}`],
  [/^%PDF-\d/, `a PDF document; ${EXPORT_IT}`],
  [/^\x89BJF/, "a bloomjoin filter; check the order of the arguments"],
  [/^\x28\xb5\x2f\xfd/, `compressed with Zstandard; ${UNPACK_IT}`],
  [/^BZh\d1AY&SY/, `compressed with bzip2; ${UNPACK_IT}`],
  [/^\xfd7zXZ\0/, `compressed with xz; ${UNPACK_IT}`],
  [/^7z\xbc\xaf/, `a 7z archive; ${UNPACK_IT}`],
  [/^.{257}ustar[ \0]/s, `a tar archive; ${UNPACK_IT}`],
];

export interface OpenedBytes {
  readonly source: ByteSource;
  /** The size on disk, when it is a file. */
  readonly size: number | undefined;
  /** Set for a regular file that is not empty. */
  readonly watch?: FileWatch;
}

/** What the caller knows of a file already. */
export interface KnownFile {
  /** It must still be as it was then, and is read only as far as it reached. */
  readonly earlier?: FileWatch | FileVersion;
  /** Its status just now. */
  readonly stats?: Stats;
}

/** Makes a stream abortable, and ties its end to the workspace's. */
export async function* watch<T>(items: AsyncIterable<T>, workspace: Workspace): AsyncGenerator<T> {
  const iterator = items[Symbol.asyncIterator]();
  // Not awaited: a generator that is stalled would make the closing wait with it.
  workspace.onClose(() => void Promise.resolve(iterator.return?.()).catch(() => {}));
  for (
    let next = await workspace.unlessAborted(iterator.next());
    !next.done;
    next = await workspace.unlessAborted(iterator.next())
  ) {
    yield next.value;
  }
}

async function* asBuffers(
  name: string,
  chunks: AsyncIterable<Uint8Array | string>,
  workspace: Workspace,
): AsyncGenerator<Buffer> {
  let highSurrogate = "";
  try {
    for await (const chunk of watch(chunks, workspace)) {
      // Bytes are copied, since their owner may reuse them while a part is still held.
      if (typeof chunk !== "string") yield Buffer.from(chunk);
      else {
        const text = highSurrogate + chunk;
        highSurrogate = /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : "";
        yield Buffer.from(highSurrogate ? text.slice(0, -1) : text);
      }
    }
  } catch (cause) {
    workspace.signal?.throwIfAborted();
    throw cause instanceof BloomjoinError ? cause : new InputError(name, reasonOf(cause), { cause });
  }
}

async function openPath(
  name: string,
  path: string,
  workspace: Workspace,
  { earlier, stats: given }: KnownFile,
): Promise<OpenedBytes> {
  try {
    const stats = given ?? statSync(path);
    if (stats.isDirectory()) throw Object.assign(new Error(), { code: "EISDIR" });
    // A named pipe may wait for its writer, and files under /proc claim to be empty: both are streamed.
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
    throw cause instanceof BloomjoinError ? cause : new InputError(name, reasonOf(cause), { cause });
  }
}

export async function openBytes(
  name: string,
  input: string | AsyncIterable<Uint8Array | string>,
  workspace: Workspace,
  known: KnownFile = {},
): Promise<OpenedBytes> {
  const opened: OpenedBytes =
    typeof input === "string"
      ? await openPath(name, input, workspace, known)
      : { source: new StreamSource(asBuffers(name, input, workspace)), size: undefined };
  const magicOf = async (source: ByteSource): Promise<string> => (await source.peek(1024)).bytes.toString("latin1");
  const packed = (await magicOf(opened.source)).startsWith("\x1f\x8b");
  const source = packed ? new StreamSource(gunzip(name, opened.source.chunks())) : opened.source;
  const magic = await magicOf(source);
  const other = OTHER_FORMATS.find(([pattern]) => pattern.test(magic));
  if (other) throw new InputError(name, `this is not CSV but ${other[1]}`);
  return { ...opened, source };
}
