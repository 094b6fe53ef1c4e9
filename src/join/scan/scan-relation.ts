import { isUtf8 } from "node:buffer";
import { bodyAsUtf8 } from "../../csv/ensure-utf8.js";
import { type CsvText, firstRowLine, type Pushdown, type Relation } from "../../csv/relation.js";
import type { Progress, Workspace } from "../../csv/workspace.js";
import type { Budget } from "../budget.js";
import { WorkerPool } from "../worker-pool.js";
import { RangeResults } from "./range-results.js";
import { readAhead } from "./read-ahead.js";
import { scanFile } from "./scan-file.js";
import { scanStream } from "./scan-stream.js";
import type { Batch, ScanSpec, ScanTask } from "./scan-task.js";
import { Scanner } from "./scanner.js";

type OnBytes = (bytes: number, totalBytes?: number) => void;

async function* counted(chunks: AsyncIterable<Buffer>, onBytes: OnBytes): AsyncGenerator<Buffer> {
  let bytes = 0;
  for await (const chunk of chunks) {
    bytes += chunk.length;
    onBytes(bytes);
    yield chunk;
  }
}

/** Scans relations for one run, with one pool of threads. */
export class RelationScanner {
  readonly budget: Budget;
  readonly workspace: Workspace;
  readonly pool: WorkerPool;

  constructor(budget: Budget, workspace: Workspace) {
    this.budget = budget;
    this.workspace = workspace;
    this.pool = new WorkerPool(budget.threads - 1);
    workspace.beforeClose(() => this.pool.close());
  }

  get threadsUsed(): number {
    return 1 + this.pool.started;
  }

  /** Starts the workers that so many bytes deserve. Called early, it hides their start-up behind other work. */
  prepareFor(bytes: number): void {
    this.pool.start(Math.floor(bytes / this.budget.threadedBytes));
  }

  /** Batches come in the relation's order, and each is lent until the next is asked for. */
  async *scan(
    relation: Relation,
    task: ScanTask,
    phase: Progress["phase"],
    pushdown?: Pushdown,
  ): AsyncGenerator<Batch> {
    const sharded = (relation.files?.length ?? 0) > 1;
    let bytesSoFar = 0;
    const scanOne = async function* (this: RelationScanner, text: CsvText): AsyncGenerator<Batch> {
      let last = 0;
      const onBytes: OnBytes = (bytes, ownTotal) => {
        bytesSoFar += bytes - last;
        last = bytes;
        const totalBytes = sharded && ownTotal ? Math.max(bytesSoFar, relation.size ?? 0) : ownTotal;
        this.workspace.onProgress?.({ phase, input: relation.name, bytes: bytesSoFar, totalBytes });
      };
      for await (const batch of this.#scanText(
        await Scanner.create(this.#specFor(relation, text, task)),
        text,
        onBytes,
      )) {
        yield batch;
        await this.workspace.breathe();
      }
      await text.close?.();
    };
    // A file's ranges keep every thread busy already. Texts that can only be read in order overlap with each other.
    const started: AsyncIterable<Batch>[] = [];
    for await (const text of relation.texts(pushdown)) {
      const batches = scanOne.call(this, text);
      if (sharded && text.file) this.prepareFor(relation.size ?? 0);
      const overlaps = sharded && !text.file;
      started.push(overlaps ? readAhead(batches, this.budget.waitingBytes / this.budget.threads) : batches);
      while (started.length >= (overlaps ? this.budget.threads : 1)) yield* started.shift() as AsyncIterable<Batch>;
    }
    for (const batches of started) yield* batches;
  }

  #specFor(relation: Relation, text: CsvText, task: ScanTask): ScanSpec {
    const fieldsOf = (columns: readonly number[]): number[] => columns.map((column) => text.fieldOfColumn[column]);
    return {
      ...task,
      name: text.name,
      dialect: text.dialect,
      fields: text.fields,
      columns: relation.columns.length,
      pad: text.rules.pad,
      key: fieldsOf(relation.key),
      pieces: task.pieces?.map(fieldsOf),
      chunkBytes: this.budget.chunkBytes,
      hashMask: this.budget.hashMask,
    };
  }

  async *#scanText(scanner: Scanner, text: CsvText, onBytes: OnBytes): AsyncGenerator<Batch> {
    const { file } = text;
    if (!file || !isUtf8(text.rawHeader))
      return yield* scanStream(scanner, text, counted(bodyAsUtf8(text), onBytes), firstRowLine(text));
    const plan = {
      fd: file.fd,
      end: file.end,
      start: Math.min(file.end, file.start + text.rawHeader.length),
      rangeBytes: this.budget.rangeBytes,
    };
    this.prepareFor(plan.end - plan.start);
    const results = new RangeResults(scanner, plan, this.pool, this.budget.waitingBytes);
    try {
      yield* scanFile(scanner, text, plan, results, (offset) => onBytes(offset - file.start, file.end - file.start));
    } finally {
      results.close();
    }
  }
}
