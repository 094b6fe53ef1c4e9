import { closeSync, openSync, readSync, rmSync, writeSync } from "node:fs";
import { join } from "node:path";
import { OutputError, reasonOf } from "../errors.js";
import { uniqueName } from "../unique-name.js";

export function tempFileError(folder: string, cause: unknown): OutputError {
  return new OutputError(
    `cannot write temporary files in ${folder}: ${reasonOf(cause)}; choose another folder with --temp-dir`,
    { cause },
  );
}

/** Removes an open file's name, so that even a killed process leaves nothing. Windows may refuse until it is closed. */
export function unlinkQuietly(path: string): void {
  try {
    rmSync(path, { force: true });
  } catch {
    // It is tried again on closing.
  }
}

export function writeFully(fd: number, bytes: Uint8Array): void {
  for (let done = 0; done < bytes.length; ) done += writeSync(fd, bytes, done);
}

/** Reads until `into` is full or the file ends, and returns how much it read. */
export function readFully(fd: number, into: Uint8Array, position: number): number {
  let done = 0;
  while (done < into.length) {
    const read = readSync(fd, into, done, into.length - done, position + done);
    if (read === 0) break;
    done += read;
  }
  return done;
}

/** A nameless file that is written at its end and read anywhere. */
export class TempFile {
  readonly fd: number;
  size = 0;
  readonly #folder: string;
  readonly #path: string;
  #open = true;

  constructor(folder: string) {
    this.#folder = folder;
    this.#path = join(folder, uniqueName());
    try {
      this.fd = openSync(this.#path, "wx+", 0o600);
    } catch (error) {
      throw tempFileError(folder, error);
    }
    unlinkQuietly(this.#path);
  }

  append(bytes: Uint8Array): void {
    try {
      writeFully(this.fd, bytes);
    } catch (error) {
      throw tempFileError(this.#folder, error);
    }
    this.size += bytes.length;
  }

  read(position: number, into: Uint8Array): Uint8Array {
    if (readFully(this.fd, into, position) === into.length) return into;
    throw tempFileError(this.#folder, new Error("one is shorter than it was written"));
  }

  close(): void {
    if (!this.#open) return;
    this.#open = false;
    closeSync(this.fd);
    unlinkQuietly(this.#path);
  }
}
