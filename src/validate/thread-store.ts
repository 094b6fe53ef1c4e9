// What each thread has written during one comparison. The next comparison writes over it.

import { Shelf } from "../runtime/shelf.js";
import type { JobMessage, Task, Thread } from "../runtime/task.js";
import { defineCall } from "../runtime/task.js";
import type { ThreadPool } from "../runtime/thread-pool.js";
import type { Partition } from "./partitions.js";
import { PartitionWriter } from "./partitions.js";

export type ListName = "actual" | "held" | "streamed" | "expected" | "differences";

function createShelf(thread: Thread): Shelf {
  return new Shelf(thread);
}

export class ThreadStore {
  readonly shelf: Shelf;
  readonly #writers = new Map<ListName, PartitionWriter>();

  constructor(thread: Thread) {
    this.shelf = thread.local(createShelf);
  }

  writer(name: ListName): PartitionWriter {
    if (!this.#writers.has(name)) this.#writers.set(name, new PartitionWriter(this.shelf));
    return this.#writers.get(name) as PartitionWriter;
  }

  /** Ends a list. A later call of `writer` begins it anew. */
  finish(name: ListName): Partition[] {
    const partitions = this.writer(name).finish();
    this.#writers.delete(name);
    return partitions;
  }
}

function createStore(thread: Thread): ThreadStore {
  return new ThreadStore(thread);
}

export function getStore(thread: Thread): ThreadStore {
  return thread.local(createStore);
}

const clearTask = defineCall("clear lists", (_input: undefined, thread) => {
  getStore(thread).shelf.remove();
  return {};
});

const finishTask = defineCall("finish list", (name: ListName, thread) => ({
  partitions: getStore(thread).finish(name),
}));

export function runOnEveryThread<Input, Output extends JobMessage>(
  task: Task<Input, Output>,
  input: Input,
  pool: ThreadPool,
): Promise<Output[]> {
  return Promise.all(Array.from({ length: pool.threads }, (_, thread) => pool.submit(task, input, thread).result()));
}

export async function clearLists(pool: ThreadPool): Promise<void> {
  await runOnEveryThread(clearTask, undefined, pool);
}

/** Ends a list on every thread, and gives its partitions. */
export async function finishList(name: ListName, pool: ThreadPool): Promise<Partition[]> {
  const lists = await runOnEveryThread(finishTask, name, pool);
  return lists[0].partitions.map((_, index) => lists.flatMap(({ partitions }) => partitions[index]));
}

/** Runs a job for each group of partitions that is not empty, and reports progress under the name `input`. */
export async function runOnPartitions<Input extends { readonly pair: readonly Partition[] }, Output extends JobMessage>(
  task: Task<Input, Output>,
  inputs: readonly Input[],
  input: string,
  pool: ThreadPool,
): Promise<Output[]> {
  const countBytes = ({ pair }: Input): number => pair.flat().reduce((sum, { length }) => sum + length, 0);
  const filled = inputs.filter((each) => countBytes(each) > 0);
  const totalBytes = filled.reduce((sum, each) => sum + countBytes(each), 0);
  const outputs: Output[] = [];
  let bytes = 0;
  for (const job of pool.submitEach(task, filled)) {
    bytes += countBytes(filled[outputs.length]);
    outputs.push(await job.result());
    pool.workspace.onProgress?.({ phase: "validate", input, bytes, totalBytes });
  }
  return outputs;
}
