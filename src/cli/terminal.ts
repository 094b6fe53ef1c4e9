// Notices and the progress bar, on standard error.
import { writeSync } from "node:fs";
import { createRequire } from "node:module";
import { basename } from "node:path";
import type { SingleBar } from "cli-progress";
import { writeToStream } from "../csv/output-file.js";
import type { Progress, WorkspaceOptions } from "../csv/workspace.js";
import { printable } from "../printable.js";
import { formatBytes } from "./format.js";

/** A run shorter than this, in milliseconds, shows no bar. */
const BAR_DELAY = 700;
const VERBS: Readonly<Record<Progress["phase"], string>> = {
  build: "reading keys of",
  load: "storing rows of",
  probe: "filtering",
  join: "joining",
  finish: "writing rows of",
  validate: "validating with",
};

let bar: SingleBar | undefined;

export function clearProgress(): void {
  bar?.stop();
  bar = undefined;
}

export function say(message: string): void {
  clearProgress();
  try {
    writeSync(2, `${message}\n`);
  } catch {
    // With standard error closed there is no one to tell.
  }
}

export function print(text: string): Promise<void> {
  return writeToStream([Buffer.from(text)], process.stdout, "the output");
}

function showProgress({ phase, input, bytes, totalBytes }: Progress): void {
  if (1000 * process.uptime() < BAR_DELAY) return;
  if (!bar) {
    const { SingleBar, Format, Presets } = createRequire(import.meta.url)(
      "cli-progress",
    ) as typeof import("cli-progress");
    bar = new SingleBar({
      ...Presets.shades_classic,
      barsize: 24,
      clearOnComplete: true,
      linewrap: true,
      format: (options, { progress }, payload) =>
        `${payload.known ? `${Format.BarFormat(progress, options)} ${String(Math.floor(progress * 100)).padStart(3)}%  ` : ""}${payload.text}`,
    });
    bar.start(1, 0, { text: "" });
  }
  const text = `${VERBS[phase]} ${printable(basename(input))}, ${formatBytes(bytes)}`;
  bar.update(totalBytes ? Math.min(1, bytes / totalBytes) : 0, { text, known: totalBytes !== undefined });
}

/** `dataOnStdout` says that rows may be printed meanwhile, which a bar on the same terminal would garble. */
export function reporting(
  quiet: boolean | undefined,
  dataOnStdout: boolean,
): Pick<WorkspaceOptions, "onNotice" | "onProgress"> {
  if (quiet) return {};
  const { isatty } = createRequire(import.meta.url)("node:tty") as typeof import("node:tty");
  const drawsBar = isatty(2) && !(dataOnStdout && isatty(1)) && process.env.TERM !== "dumb";
  return { onNotice: (message) => say(`bloomjoin: note: ${message}`), onProgress: drawsBar ? showProgress : undefined };
}
