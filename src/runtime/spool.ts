import { free } from "./free.js";
import type { TempFile } from "./temp-file.js";
import type { Workspace } from "./workspace.js";

/** Keeps chunks of bytes in order: in memory up to a limit, and from there on in a temporary file. */
export class Spool {
  size = 0;
  readonly #workspace: Workspace;
  readonly #memoryBytes: number;
  readonly #held: Uint8Array[] = [];
  readonly #spilledSizes: number[] = [];
  #file: TempFile | undefined;

  constructor(workspace: Workspace, memoryBytes: number) {
    this.#workspace = workspace;
    this.#memoryBytes = memoryBytes;
  }

  add(bytes: Uint8Array): void {
    if (bytes.length === 0) return;
    this.size += bytes.length;
    if (this.size <= this.#memoryBytes) {
      this.#held.push(bytes.slice());
      return;
    }
    this.#file ??= this.#workspace.tempFile();
    this.#file.append(bytes);
    this.#spilledSizes.push(bytes.length);
  }

  /** Each chunk is lent until the next is asked for. */
  async *chunks(): AsyncGenerator<Uint8Array> {
    for (const chunk of this.#held) {
      yield chunk;
      await this.#workspace.breathe();
    }
    if (!this.#file) return;
    const buffer = new Uint8Array(this.#spilledSizes.reduce((a, b) => Math.max(a, b)));
    let position = 0;
    for (const size of this.#spilledSizes) {
      yield this.#file.read(position, buffer.subarray(0, size));
      position += size;
      await this.#workspace.breathe();
    }
  }

  discard(): void {
    for (const chunk of this.#held.splice(0)) free(chunk);
    this.#file?.close();
    this.#file = undefined;
  }
}
