// Proves that all the rows taken from a file are of one version of it.
//
// Times and sizes cannot tell a file that was appended to from one that was overwritten with more. So each read leaves a
// checksum, and if the file's status has changed by the end of a pass, those stretches are read again and compared.
import { fstatSync, type Stats } from "node:fs";
import { InputError } from "../base/errors.js";
import { readFully } from "../runtime/temp-file.js";
import type { Workspace } from "../runtime/workspace.js";

const MAX_SAMPLES = 16;
/** Beside one at each end. */
const BYTES_PER_SAMPLE = 1024 * 1024;
const SAMPLE_BYTES = 1024;
/** A second write this soon after the first, in milliseconds, may get the same time. */
const CLOCK_TICK = 20;

/** The position, the length and the checksum of each read, in turn. */
export type ReadLog = readonly number[];

/** A file as it was when the join began, in a form that holds on any machine. */
export interface FileVersion {
  readonly size: number;
  /** When its contents last changed. */
  readonly changed: number;
  /** Stretches from all over it, which show changes to parts that no one has read yet. */
  readonly samples?: ReadLog;
}

/**
 * Sixteen 32-bit lanes each take every sixteenth word. Every step can be undone, so one changed word always shows.
 * kernel/assembly/scan/checksum.ts is its twin for the scanner.
 */
export function checksum(bytes: Uint8Array): number {
  const lanes = new Int32Array(16);
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const whole = bytes.length - (bytes.length % 64);
  for (let offset = 0; offset < whole; offset += 4) {
    const sum = lanes[(offset >> 2) & 15] + view.getInt32(offset, true);
    lanes[(offset >> 2) & 15] = sum ^ (sum >>> 13);
  }
  let total = 0;
  for (const lane of lanes) total = Math.imul(((total << 15) | (total >>> 17)) ^ lane, 0x01000193);
  for (let offset = whole; offset < bytes.length; offset++) total = Math.imul(total ^ bytes[offset], 0x01000193);
  return total;
}

function readAt(fd: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(length);
  return bytes.subarray(0, readFully(fd, bytes, position));
}

function takeSamples(fd: number, size: number): ReadLog {
  const count = Math.min(MAX_SAMPLES, 2 + Math.floor(size / BYTES_PER_SAMPLE));
  const length = size <= 8 * SAMPLE_BYTES ? size : SAMPLE_BYTES;
  const positions = Array.from({ length: count }, (_, index) => Math.floor(((size - length) * index) / (count - 1)));
  return [...new Set(positions)].flatMap((position) => [position, length, checksum(readAt(fd, position, length))]);
}

function describeStatus({ size, mtimeMs, ctimeMs }: Stats): string {
  return `${size} ${mtimeMs} ${ctimeMs}`;
}

export function changedFileError(name: string): InputError {
  return new InputError(name, "the file changed while it was being read");
}

export class FileWatch {
  readonly version: FileVersion;
  readonly #name: string;
  readonly #reads: number[];
  /** The status under which the reads so far are known to be sound. */
  #soundStatus: string | undefined;

  /** Watches an open file from now on, or since an earlier version that another process saw. `stats` is from before any read. */
  constructor(name: string, fd: number, stats: Stats, earlier?: FileVersion) {
    this.version = earlier ?? { size: stats.size, changed: stats.mtimeMs, samples: takeSamples(fd, stats.size) };
    this.#name = name;
    this.#reads = [...(this.version.samples ?? [])];
    if (stats.size === this.version.size && stats.mtimeMs === this.version.changed) this.#trust(stats);
  }

  #trust(stats: Stats): void {
    this.#soundStatus = Math.abs(Date.now() - stats.ctimeMs) < CLOCK_TICK ? undefined : describeStatus(stats);
  }

  noteRead(position: number, bytes: Uint8Array): void {
    this.#reads.push(position, bytes.length, checksum(bytes));
  }

  noteReads(reads: ReadLog): void {
    for (const value of reads) this.#reads.push(value);
  }

  /** Throws unless the file is as it was, or was only appended to. Call it after the reads that it is to vouch for. */
  async verify(fd: number, workspace: Workspace, stats: Stats = fstatSync(fd)): Promise<void> {
    if (describeStatus(stats) === this.#soundStatus) return;
    const { size, changed, samples } = this.version;
    const grew = stats.size > size && samples !== undefined;
    if (!grew && (stats.size !== size || stats.mtimeMs !== changed)) throw changedFileError(this.#name);
    const reads = this.#reads;
    for (let index = 0; index < reads.length; index += 3) {
      if (checksum(readAt(fd, reads[index], reads[index + 1])) !== reads[index + 2]) throw changedFileError(this.#name);
      await workspace.yieldToEventLoop();
    }
    if (grew) {
      this.#refuseCutRow(fd);
      workspace.notice(`${this.#name}: it grew while it was being read; only what it held at the start was used`);
    }
    this.#trust(stats);
  }

  /** gzip shows by itself whether it was cut. The zero bytes are those of UTF-16. */
  #refuseCutRow(fd: number): void {
    const { size } = this.version;
    const text = (position: number): string => readAt(fd, Math.max(0, position), 2).toString("latin1");
    if (size === 0 || text(0) === "\x1f\x8b" || /[\r\n]\0?$/.test(text(size - 2)) || /^\0?[\r\n]/.test(text(size)))
      return;
    throw new InputError(this.#name, "the file changed while it was being read: its last row was only half written");
  }
}
