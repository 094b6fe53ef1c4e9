// What one run shares: its memory limit, temporary folder, abort signal, callbacks and clean-up.

import { tmpdir } from "node:os";
import { setImmediate } from "node:timers/promises";
import { refuse } from "../base/check.js";
import type { Message } from "../base/message.js";
import { formatMessage } from "../base/message.js";
import { printable } from "../base/printable.js";
import { TempFile } from "./temp-file.js";

const DEFAULT_MEMORY = 2 ** 30;
const MIN_MEMORY = 16 * 2 ** 20;
/** How long work may block the event loop. */
const TIME_SLICE_MS = 10;

export interface Progress {
  /**
   * `"build"` and `"load"` read the build side, `"probe"` the other, and `"finish"` the build side's leftover rows, or
   * a result that goes into a table.
   * `"join"` works through probe rows that were held, and in a cluster reads the partitions.
   */
  readonly phase: "build" | "load" | "probe" | "join" | "finish" | "validate";
  /** The input being read. */
  readonly input: string;
  readonly bytes: number;
  /** Unknown for a pipe, and for a file that is unpacked or converted as it is read. */
  readonly totalBytes: number | undefined;
}

export const WORKSPACE_OPTION_NAMES = ["memory", "tempDir", "signal", "onNotice", "onProgress"] as const;

export interface WorkspaceOptions {
  /** Bounds the buffers, caches and filters, in bytes or as `"128MB"`. The rest spills to disk. Default `"1GB"`. */
  readonly memory?: number | string;
  /** Where temporary files go. They have no names, so none is ever left behind. Default: the system's folder. */
  readonly tempDir?: string;
  /** Aborting ends the work with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Called with notices about what was detected or skipped, and about likely mistakes. */
  readonly onNotice?: (message: string) => void;
  /** Called often, so keep it quick. */
  readonly onProgress?: (progress: Progress) => void;
}

/** An internal option that replaces `onNotice`. It gets each notice as a `Message`, with its options unformatted. */
export const ON_RAW_NOTICE: unique symbol = Symbol("onRawNotice");

export interface InternalWorkspaceOptions extends WorkspaceOptions {
  readonly [ON_RAW_NOTICE]?: (notice: Message) => void;
}

function parseSize(size: number | string): number {
  const [, amount, unit = ""] = /^(\d+(?:\.\d+)?) ?(?:([kmgt])i?)?b?$/i.exec(String(size)) ?? [];
  const bytes = Math.floor(Number(amount) * 1024 ** (unit ? "kmgt".indexOf(unit.toLowerCase()) + 1 : 0));
  return bytes >= MIN_MEMORY ? bytes : refuse("memory", "a size of at least 16MB, such as 512MB or 2GB", size);
}

/** What one run holds open, so that it can all be closed however the run ends. */
export class Workspace {
  /** The workspace of the whole run, which is this one unless it is a scope. */
  root: Workspace = this;
  readonly memory: number;
  readonly tempDir: string;
  readonly signal: AbortSignal | undefined;
  readonly onProgress: ((progress: Progress) => void) | undefined;
  readonly #onNotice: ((notice: Message) => void) | undefined;
  readonly #noticed = new Set<string>();
  readonly #closers: (() => unknown)[] = [];
  readonly #stoppers: (() => unknown)[] = [];
  #sliceEndsAt = Date.now() + TIME_SLICE_MS;

  constructor(options: InternalWorkspaceOptions) {
    const { onNotice } = options;
    this.memory = parseSize(options.memory ?? DEFAULT_MEMORY);
    this.onProgress = options.onProgress;
    this.tempDir = options.tempDir ?? tmpdir();
    this.signal = options.signal;
    this.#onNotice = options[ON_RAW_NOTICE] ?? (onNotice && ((notice) => onNotice(printable(formatMessage(notice)))));
  }

  get hasNoticeListener(): boolean {
    return this.#onNotice !== undefined;
  }

  /** Reports a notice. Repeats are dropped, since an input may be read several times. */
  notice(notice: Message): void {
    const text = formatMessage(notice);
    if (this.#noticed.has(text)) return;
    this.#noticed.add(text);
    this.#onNotice?.(notice);
  }

  /** A workspace with the same options and listeners, which closes by itself. */
  sibling(): Workspace {
    const { memory, tempDir, signal, onProgress } = this;
    return new Workspace({
      memory,
      tempDir,
      signal,
      onProgress,
      [ON_RAW_NOTICE]: this.#onNotice && ((notice) => this.notice(notice)),
    });
  }

  /** A workspace for a part of the run, which can be closed sooner. */
  scope(): Workspace {
    const scope = this.sibling();
    scope.root = this.root;
    this.onClose(() => scope.close());
    return scope;
  }

  tempFile(): TempFile {
    const file = new TempFile(this.tempDir);
    this.onClose(() => file.close());
    return file;
  }

  /** Long loops call this, so that timers and signals get their turn and an abort takes effect. */
  async yieldToEventLoop(): Promise<void> {
    if (Date.now() >= this.#sliceEndsAt) {
      await setImmediate();
      this.#sliceEndsAt = Date.now() + TIME_SLICE_MS;
    }
    this.signal?.throwIfAborted();
  }

  /** Settles as `promise` does, or at once on an abort, since a stalled stream may never settle. */
  async unlessAborted<T>(promise: Promise<T>): Promise<T> {
    const { signal } = this;
    if (!signal) return promise;
    let abort = (): void => {};
    const aborted = new Promise<never>((_resolve, reject) => {
      abort = () => reject(signal.reason);
    });
    if (signal.aborted) abort();
    signal.addEventListener("abort", abort);
    try {
      return await Promise.race([aborted, promise]);
    } finally {
      signal.removeEventListener("abort", abort);
    }
  }

  /** Registers clean-up for `close`. Closers run in reverse order of registration. */
  onClose(closer: () => unknown): void {
    this.#closers.push(closer);
  }

  /** Registers work to stop before any `onClose` closer runs, regardless of the order of registration. */
  beforeClose(stopper: () => unknown): void {
    this.#stoppers.push(stopper);
  }

  async close(): Promise<void> {
    this.#closers.push(...this.#stoppers.splice(0));
    while (this.#closers.length > 0) {
      try {
        await this.#closers.pop()?.();
      } catch {
        // A failure to close must hide neither the run's own error nor the closers after it.
      }
    }
  }
}

/** Iterates `items` until the workspace's signal aborts. Closing the workspace ends the iterator too. */
export async function* untilAborted<T>(items: AsyncIterable<T>, workspace: Workspace): AsyncGenerator<T> {
  const iterator = items[Symbol.asyncIterator]();
  // Not awaited, since a stalled generator would stall the closing too.
  workspace.onClose(() => void Promise.resolve(iterator.return?.()).catch(() => {}));
  for (
    let next = await workspace.unlessAborted(iterator.next());
    !next.done;
    next = await workspace.unlessAborted(iterator.next())
  ) {
    yield next.value;
  }
}
