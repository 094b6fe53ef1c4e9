// Notices and the progress bar, on standard error.
import { fstatSync, statSync, writeSync } from "node:fs";
import { createRequire } from "node:module";
import { basename } from "node:path";
import { Writable } from "node:stream";
import type { Message } from "../base/message.js";
import { formatMessage } from "../base/message.js";
import { printable } from "../base/printable.js";
import type { Output } from "../outputs/output.js";
import { writeAll } from "../outputs/output.js";
import { openStreamOutput } from "../outputs/stream-output.js";
import type { InternalWorkspaceOptions, Progress } from "../runtime/workspace.js";
import { ON_RAW_NOTICE } from "../runtime/workspace.js";
import { formatBytes } from "./format.js";
import { spellAsFlag } from "./spell-flag.js";

/** A run shorter than this, in milliseconds, shows no bar. */
const BAR_DELAY = 700;
const REDRAW = 100;
const BAR_WIDTH = 24;
const ERASE_LINE = "\r\x1b[K";
const VERBS: Readonly<Record<Progress["phase"], string>> = {
  build: "reading keys of",
  load: "storing rows of",
  probe: "filtering",
  join: "joining",
  finish: "writing rows of",
  validate: "validating: reading",
};

let drawnAt = 0;
/** Set once data has gone where it may reach the terminal, whose last line may then be unfinished at any time. */
let barIsOver = false;

function write(text: string): void {
  try {
    writeSync(2, text);
  } catch {
    // With standard error closed there is no one to tell.
  }
}

export function clearProgress(): void {
  if (drawnAt > 0) write(ERASE_LINE);
  drawnAt = 0;
}

export function say(message: string): void {
  clearProgress();
  write(`${message}\n`);
}

export function sayNotice(notice: Message): void {
  say(`bloomjoin: note: ${printable(formatMessage(notice, spellAsFlag))}`);
}

/** Whether data for this path, or with none for standard output, may end up on a screen, even through a pipe. */
export function mayReachTerminal(path?: string): boolean {
  try {
    return !(path === undefined || path === "-" ? fstatSync(1) : statSync(path)).isFile() && path !== "/dev/null";
  } catch {
    return false;
  }
}

/** Standard output, for data. If that may reach the terminal, the bar goes for good before the first byte. */
export function dataOutput(): Writable {
  if (!mayReachTerminal()) return process.stdout;
  const output = new Writable({
    write(chunk, _encoding, done): void {
      barIsOver = true;
      clearProgress();
      process.stdout.write(chunk, done);
    },
  });
  process.stdout.once("error", (error) => output.destroy(error));
  return output;
}

export function openStandardOutput(signal?: AbortSignal): Output {
  return openStreamOutput(dataOutput(), "the output", signal);
}

export function print(text: string): Promise<void> {
  clearProgress();
  return writeAll([Buffer.from(text)], openStreamOutput(process.stdout, "the output"));
}

/** Drawn on the cursor's own line. Going back to a saved place, as libraries do, garbles the screen once it scrolls. */
function showProgress({ phase, input, bytes, totalBytes }: Progress): void {
  const now = 1000 * process.uptime();
  if (barIsOver || now < Math.max(BAR_DELAY, drawnAt + REDRAW)) return;
  drawnAt = now;
  const share = totalBytes ? Math.min(1, bytes / totalBytes) : undefined;
  const bar =
    share === undefined
      ? ""
      : `${"█".repeat(share * BAR_WIDTH).padEnd(BAR_WIDTH, "░")} ${String(Math.floor(100 * share)).padStart(3)}%  `;
  const line = `${bar}${VERBS[phase]} ${printable(basename(input))}, ${formatBytes(bytes)}`;
  write(ERASE_LINE + line.slice(0, (process.stderr.columns || 80) - 1));
}

/** node:tty is slow to load, so it is asked only about a device. */
function isatty(fd: number): boolean {
  return (
    fstatSync(fd).isCharacterDevice() &&
    (createRequire(import.meta.url)("node:tty") as typeof import("node:tty")).isatty(fd)
  );
}

/** `printsMeanwhile` says that data may reach the terminal other than through `dataOutput`, so there can be no bar. */
export function reporting(quiet: boolean | undefined, printsMeanwhile: boolean): InternalWorkspaceOptions {
  if (quiet) return {};
  const drawsBar = isatty(2) && !printsMeanwhile && process.env.TERM !== "dumb";
  return { [ON_RAW_NOTICE]: sayNotice, onProgress: drawsBar ? showProgress : undefined };
}
