import { tmpdir } from "node:os";
import { setImmediate } from "node:timers/promises";
import { refuse } from "../base/check.js";
import type { Message } from "../base/message.js";
import { formatMessage } from "../base/message.js";
import { printable } from "../base/printable.js";
import { TempFile } from "./temp-file.js";

const DEFAULT_MEMORY = 2 ** 30;
const MIN_MEMORY = 16 * 2 ** 20;
/** How long work may hold the event loop, in milliseconds. */
const TURN = 10;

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

export interface WorkspaceOptions {
  /** Bounds the buffers, caches and filters, in bytes or as `"128MB"`. The rest spills to disk. Default `"1GB"`. */
  readonly memory?: number | string;
  /** Where temporary files go. They have no names, so none is ever left behind. Default: the system's folder. */
  readonly tempDir?: string;
  /** Aborting ends the work with the signal's reason. */
  readonly signal?: AbortSignal;
  /** Hears of what was detected or passed over, and of likely mistakes. */
  readonly onNotice?: (message: string) => void;
  /** Called often, so keep it quick. */
  readonly onProgress?: (progress: Progress) => void;
}

/** The key of an internal option that takes the place of `onNotice`, and hears notices before their options are spelled. */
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
  readonly memory: number;
  readonly tempDir: string;
  readonly signal: AbortSignal | undefined;
  readonly onProgress: ((progress: Progress) => void) | undefined;
  readonly #onNotice: ((notice: Message) => void) | undefined;
  readonly #noticed = new Set<string>();
  readonly #closers: (() => unknown)[] = [];
  readonly #stoppers: (() => unknown)[] = [];
  #turnEnds = Date.now() + TURN;

  constructor(options: InternalWorkspaceOptions) {
    const { onNotice } = options;
    this.memory = parseSize(options.memory ?? DEFAULT_MEMORY);
    this.onProgress = options.onProgress;
    this.tempDir = options.tempDir ?? tmpdir();
    this.signal = options.signal;
    this.#onNotice = options[ON_RAW_NOTICE] ?? (onNotice && ((notice) => onNotice(printable(formatMessage(notice)))));
  }

  get hearsNotices(): boolean {
    return this.#onNotice !== undefined;
  }

  /** Says each thing once, though an input may be read several times. */
  notice(notice: Message): void {
    const text = formatMessage(notice);
    if (this.#noticed.has(text)) return;
    this.#noticed.add(text);
    this.#onNotice?.(notice);
  }

  /** A workspace for a part of the run, which can be closed sooner. */
  scope(): Workspace {
    const { memory, tempDir, signal, onProgress } = this;
    const scope = new Workspace({
      memory,
      tempDir,
      signal,
      onProgress,
      [ON_RAW_NOTICE]: this.#onNotice && ((notice) => this.notice(notice)),
    });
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
    if (Date.now() >= this.#turnEnds) {
      await setImmediate();
      this.#turnEnds = Date.now() + TURN;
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

  /** Closers run last first. */
  onClose(closer: () => unknown): void {
    this.#closers.push(closer);
  }

  /** For what must stop before anything is closed, whenever that was opened. */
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

/** Makes a stream abortable, and ties its end to the workspace's. */
export async function* untilAborted<T>(items: AsyncIterable<T>, workspace: Workspace): AsyncGenerator<T> {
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
