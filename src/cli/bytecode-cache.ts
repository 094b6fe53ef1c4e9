// Keeps the command's V8 bytecode in the user's cache folder. It is code that will be run, so only the user may own or write
// it. Without a cache the command only starts slower, so no failure here is reported.
import {
  closeSync,
  existsSync,
  fstatSync,
  fsyncSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  writeFileSync,
} from "node:fs";
import { dirname, isAbsolute, join } from "node:path";

const UNUSED_AFTER_MS = 30 * 24 * 3600 * 1000;

function findFolder(): string | undefined {
  const { XDG_CACHE_HOME, LOCALAPPDATA, HOME } = process.env;
  const usual =
    process.platform === "win32"
      ? LOCALAPPDATA
      : HOME && join(HOME, process.platform === "darwin" ? "Library/Caches" : ".cache");
  const base = [XDG_CACHE_HOME, usual].find((path) => path && isAbsolute(path));
  return base && join(base, "bloomjoin");
}

function isOwn({ uid }: Stats): boolean {
  return process.geteuid === undefined || uid === process.geteuid();
}

function isPrivate(stats: Stats): boolean {
  return process.geteuid === undefined || (isOwn(stats) && (stats.mode & 0o077) === 0);
}

/** Bytecode fits one build of Node. The source's length keeps most installs from replacing each other's file. */
function nameFor(source: Buffer): string {
  return `command-${process.version}-${process.arch}-${source.length}.cache`;
}

/** The file starts with a copy of the source for comparison, because V8 checks only the source's length. */
export function readBytecode(source: Buffer): Buffer | undefined {
  let fd: number | undefined;
  try {
    fd = openSync(join(findFolder() as string, nameFor(source)), "r");
    const cache = isPrivate(fstatSync(fd)) ? readFileSync(fd) : undefined;
    return cache && source.equals(cache.subarray(0, source.length)) ? cache.subarray(source.length) : undefined;
  } catch {
    return undefined;
  } finally {
    if (fd !== undefined) closeSync(fd);
  }
}

/** Makes the folder, unless it would lie in another user's, as under `sudo`. Returns whether it is fit for use. */
function prepareFolder(folder: string): boolean {
  let above = folder;
  while (!existsSync(above)) above = dirname(above);
  const stats = statSync(above);
  const isShared = (stats.mode & 0o002) !== 0;
  if (!isOwn(stats) && !isShared) return false;
  mkdirSync(folder, { recursive: true, mode: 0o700 });
  return isPrivate(lstatSync(folder));
}

/** Also removes the files of other versions that are a month old. */
export function writeBytecode(source: Buffer, bytecode: Buffer): void {
  const folder = findFolder();
  let draft: string | undefined;
  try {
    if (!folder || !prepareFolder(folder)) return;
    const path = join(folder, nameFor(source));
    const fd = openSync(`${path}.${process.pid}`, "wx", 0o600);
    draft = `${path}.${process.pid}`;
    writeFileSync(fd, Buffer.concat([source, bytecode]));
    fsyncSync(fd);
    closeSync(fd);
    renameSync(draft, path);
    for (const name of readdirSync(folder).filter((each) => each.startsWith("command-")))
      if (Date.now() - statSync(join(folder, name)).mtimeMs > UNUSED_AFTER_MS) rmSync(join(folder, name));
  } catch {
    if (draft) rmSync(draft, { force: true });
  }
}
