// Writes a file that appears whole or not at all.
import {
  accessSync,
  closeSync,
  constants,
  createWriteStream,
  fchmodSync,
  lstatSync,
  openSync,
  readlinkSync,
  realpathSync,
  renameSync,
  type Stats,
  statSync,
} from "node:fs";
import { dirname, resolve } from "node:path";
import type { Writable } from "node:stream";
import { OutputError, reasonOf } from "../base/errors.js";
import { draftPathIn, readFully, removeAbandonedDrafts, unlinkQuietly, writeFully } from "../runtime/temp-file.js";

/** Chunks that are only lent: each may be overwritten once the next is asked for. */
export type LentChunks = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** A write to a stream failed, as against one to a file or a database. */
export class StreamError extends OutputError {}

export async function* ownCopies(chunks: LentChunks): AsyncGenerator<Buffer> {
  for await (const chunk of chunks) yield Buffer.from(chunk);
}

/** Writes with back-pressure, and leaves the stream open. */
export async function writeToStream(
  chunks: LentChunks,
  stream: Writable,
  name: string,
  signal?: AbortSignal,
): Promise<void> {
  let fail = (_error: unknown): void => {};
  let failure: unknown;
  const onError = (cause: unknown): void => {
    failure ??= new StreamError(`cannot write to ${name}: ${reasonOf(cause)}`, { cause });
    fail(failure);
  };
  const onClose = (): void => onError(stream.errored ?? new Error("it was closed"));
  const onAbort = (): void => fail(signal?.reason);
  stream.on("error", onError).on("close", onClose);
  signal?.addEventListener("abort", onAbort);
  try {
    for await (const chunk of ownCopies(chunks)) {
      signal?.throwIfAborted();
      if (failure) throw failure;
      await new Promise<void>((done, reject) => {
        fail = reject;
        stream.write(chunk, (error) => (error ? onError(error) : done()));
      });
    }
  } finally {
    // A stream reports a failed write twice, and its second report must not go unheard.
    if (!failure) stream.off("error", onError);
    stream.off("close", onClose);
    signal?.removeEventListener("abort", onAbort);
  }
}

/** Renaming onto a link would replace the link, and not the file that it names. */
function followLinks(path: string): string {
  let target = path;
  for (let depth = 0; depth < 40 && lstatSync(target, { throwIfNoEntry: false })?.isSymbolicLink(); depth++) {
    target = resolve(realpathSync.native(dirname(target)), readlinkSync(target));
  }
  return target;
}

function holdsDatabase(path: string): boolean {
  const head = Buffer.alloc(16);
  try {
    const fd = openSync(path, "r");
    readFully(fd, head, 0);
    closeSync(fd);
  } catch {
    // A file that cannot be read may still be replaced.
  }
  return head.toString() === "SQLite format 3\0";
}

function attemptOn<T>(path: string, action: () => T): T {
  try {
    return action();
  } catch (cause) {
    throw new OutputError(`cannot write to ${path}: ${reasonOf(cause)}`, { cause });
  }
}

function refuseDatabase(path: string): void {
  if (holdsDatabase(path))
    throw new OutputError(
      `${path} is a SQLite database, which this would destroy; for a table in it, give sqlite:PATH#TABLE`,
    );
}

/** A device or a pipe cannot be replaced, and /dev/stdout must not be even when it leads to a file. */
function isWrittenInPlace(path: string, stats: Stats): boolean {
  return !stats.isFile() || /^\/(dev\/std|(dev|proc\/\w+)\/fd\/)/.test(path);
}

/** Fails as `writeWhole` would at its start, for a file that is written only after long work. */
export function checkWritable(path: string): void {
  const existing = attemptOn(path, () => statSync(path, { throwIfNoEntry: false }));
  if (existing?.isDirectory() || path.endsWith("/"))
    throw new OutputError(`cannot write to ${path}: ${reasonOf({ code: "EISDIR" })}`);
  if (existing && isWrittenInPlace(path, existing)) return;
  if (existing) refuseDatabase(path);
  attemptOn(path, () => accessSync(dirname(followLinks(path)), constants.W_OK));
}

/** Writes to a new file beside `path` and renames it at the end, so `path` may even be one of the inputs. */
export async function writeWhole(chunks: LentChunks, path: string, signal?: AbortSignal): Promise<void> {
  const attempt = <T>(action: () => T): T => attemptOn(path, action);
  const existing = attempt(() => statSync(path, { throwIfNoEntry: false }));
  if (existing && isWrittenInPlace(path, existing)) {
    const stream = createWriteStream(path, { flags: "a" });
    return writeToStream(chunks, stream, path, signal).finally(() => stream.destroy());
  }
  if (existing) refuseDatabase(path);
  const target = attempt(() => followLinks(path));
  removeAbandonedDrafts(dirname(target));
  const draft = draftPathIn(dirname(target));
  const fd = attempt(() => openSync(draft, "wx"));
  const discard = (): void => unlinkQuietly(draft);
  process.on("exit", discard);
  try {
    try {
      if (existing) attempt(() => fchmodSync(fd, existing.mode & 0o777));
      for await (const chunk of chunks) attempt(() => writeFully(fd, chunk));
    } finally {
      attempt(() => closeSync(fd));
    }
    signal?.throwIfAborted();
    attempt(() => renameSync(draft, target));
  } finally {
    process.off("exit", discard);
    discard();
  }
}

/** As `writeWhole`, and compressed on so many threads when the name ends in `.gz`. */
export async function writeCsvFile(chunks: LentChunks, path: string, signal?: AbortSignal, threads = 1): Promise<void> {
  return writeWhole(
    /\.gz$/i.test(path) ? (await import("./gzip-output.js")).gzip(chunks, threads) : chunks,
    path,
    signal,
  );
}
