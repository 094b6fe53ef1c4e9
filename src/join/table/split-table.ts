// The build side's table, split by hash among threads that each have a SQLite database of their own.
import { join } from "node:path";
import { unlinkQuietly } from "../../csv/temp-file.js";
import type { JoinKernel } from "../../kernel/join-kernel.js";
import { uniqueName } from "../../unique-name.js";
import type { RelationScanner } from "../scan/scan-relation.js";
import { BuildTable, type Lookup } from "./build-table.js";
import { RemoteTable } from "./remote-table.js";

/** A bucket is the rows whose hashes share a top byte. */
export const BUCKETS = 256;
const INSERT_BYTES = 256 * 1024;
/** With more, the main thread could not write requests fast enough. */
const MOST_PARTS = 4;
/** The main thread's part against a worker's. It also writes every request and reads every answer. */
const OWN_SHARE = 0.7;

/** A stretch of the kernel's sorted rows or keys. */
interface Stretch {
  from: number;
  readonly to: number;
}

export class SplitTable {
  /** Each part's first bucket, and then `BUCKETS`. The main thread's part comes last. */
  readonly bounds: readonly number[];
  readonly #kernel: JoinKernel;
  readonly #scanner: RelationScanner;
  readonly #remote: readonly RemoteTable[];
  readonly #own: BuildTable;

  constructor(kernel: JoinKernel, expectedRows: number, scanner: RelationScanner) {
    const { budget, workspace, pool } = scanner;
    const workers = Math.min(pool.started, MOST_PARTS - 1, Math.floor(expectedRows / budget.splitRows));
    const share = 1 / (workers + OWN_SHARE);
    const paths = Array.from({ length: workers + 1 }, () => join(workspace.tempDir, uniqueName()));
    const cacheBytes = share * budget.databaseBytes;
    this.bounds = [...Array.from({ length: workers + 1 }, (_, part) => Math.floor(part * share * BUCKETS)), BUCKETS];
    this.#kernel = kernel;
    this.#scanner = scanner;
    // `process.exit` stops a worker wherever it is, which may be while its file has a name.
    const unlinkAll = (): void => paths.forEach(unlinkQuietly);
    if (workers > 0) process.on("exit", unlinkAll);
    // Windows keeps the name of a file until it is closed.
    workspace.onClose(() => process.off("exit", unlinkAll) && unlinkAll());
    this.#remote = paths.slice(1).map((path, worker) => new RemoteTable(pool.send(worker, { path, cacheBytes }), pool));
    this.#own = new BuildTable({ path: paths[0], cacheBytes: OWN_SHARE * cacheBytes });
    workspace.beforeClose(() => Promise.allSettled([...this.#remote, this.#own].map(async (part) => part.close())));
    // With no rows to store, a folder that cannot be written to should still be reported.
    this.#own.open();
  }

  get parts(): number {
    return this.bounds.length - 1;
  }

  #stretches(): Stretch[] {
    const starts = this.bounds.map((bucket) => this.#kernel.exports.bucketStart(bucket));
    return starts.slice(1).map((to, part) => ({ from: starts[part], to }));
  }

  /** Inserts the kernel's sorted batch, a request to each part in turn. */
  async insertBatch(): Promise<void> {
    const { exports } = this.#kernel;
    const stretches = this.#stretches();
    while (stretches.some(({ from, to }) => from < to)) {
      for (const [part, stretch] of stretches.entries()) {
        if (stretch.from === stretch.to) continue;
        const remote: RemoteTable | undefined = this.#remote[part];
        const limit = (remote ? 1 : OWN_SHARE) * INSERT_BYTES;
        const rows = this.#kernel.request(exports.insertRequest(stretch.from, stretch.to, limit));
        stretch.from = exports.firstNotRequested.value;
        await (remote ?? this.#own).insert(rows);
      }
      await this.#scanner.workspace.breathe();
    }
  }

  /** Looks up the keys that the kernel has noted, and gives each part's answer. */
  async *lookUp(lookup: Lookup): AsyncGenerator<Uint8Array> {
    const pending: (() => Promise<Uint8Array>)[] = [];
    for (const [part, { from, to }] of this.#stretches().entries()) {
      if (from === to) continue;
      const keys = this.#kernel.request(this.#kernel.exports.lookupRequest(from, to));
      if (part < this.#remote.length) pending.push(this.#remote[part].beginLookUp(keys, lookup));
      else yield this.#own.lookUp(keys, lookup);
    }
    for (const answer of pending) yield await answer();
  }
}
