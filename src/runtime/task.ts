// Work that any thread can do. A task is the code, and a job is one run of it.

import type { Borrowed } from "../base/bytes.js";
import type { Budget } from "./budget.js";

/** What a task has of the thread that runs it. */
export interface Thread {
  /** 0 for the main thread. */
  readonly index: number;
  readonly budget: Budget;
  readonly tempDir: string;
  /** This thread's one result of `create`, which is made on first use. */
  local<T>(create: (thread: Thread) => T): T;
  /** Await it every millisecond or so. It lets the event loop turn, and throws if the job is no longer wanted. */
  pause(): Promise<void> | undefined;
  /** `close` runs after the thread's last job. */
  onClose(close: () => void): void;
}

/** Plain data that a task yields. Its `bytes` may be borrowed, since they are copied before the task goes on. */
export type JobMessage = object & { readonly bytes?: Borrowed };

/** Its input is plain data too. A job may be dropped and run again, and must then yield the same messages. */
export interface Task<Input, Output extends JobMessage> {
  readonly name: string;
  run(input: Input, thread: Thread): AsyncIterable<Output>;
}

const tasks = new Map<string, Task<never, JobMessage>>();

/** A worker knows a task by its name, so src/thread.ts must import the file that defines it. */
export function defineTask<Input, Output extends JobMessage>(
  name: string,
  run: Task<Input, Output>["run"],
): Task<Input, Output> {
  tasks.set(name, { name, run });
  return { name, run };
}

/** For a task that gives one message, when it is done. */
export function defineCall<Input, Output extends JobMessage>(
  name: string,
  run: (input: Input, thread: Thread) => Output | Promise<Output>,
): Task<Input, Output> {
  return defineTask(name, async function* (input: Input, thread: Thread): AsyncGenerator<Output> {
    yield await run(input, thread);
  });
}

export function findTask(name: string): Task<never, JobMessage> {
  const task = tasks.get(name);
  if (!task) throw new Error(`no task is named ${name}`);
  return task;
}
