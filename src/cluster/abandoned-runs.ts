// Clears the folder and the jobs of a join whose coordinator was killed.
import { existsSync, readdirSync } from "node:fs";
import { basename, join } from "node:path";
import type { Queue } from "bullmq";
import { isAbandoned, makerState } from "../runtime/unique-name.js";
import { PLAN_FILE, type Plan } from "./plan.js";
import { removeJobs } from "./queue.js";
import { RunFolder } from "./run-folder.js";

interface WatchedRun {
  readonly folder: RunFolder;
  readonly plan: Plan;
  beat: string | undefined;
  /** By this machine's clock, since another's may differ. */
  beatSeenAt: number;
}

/** The joins that one worker has served, each watched until its folder is gone. */
export class RunWatcher {
  readonly #queue: Queue;
  readonly #patience: number;
  readonly #onNotice: ((message: string) => void) | undefined;
  readonly #runs = new Map<string, WatchedRun>();

  /** A coordinator on another machine counts as gone after `patience` milliseconds with no heartbeat. */
  constructor(queue: Queue, patience: number, onNotice: ((message: string) => void) | undefined) {
    this.#queue = queue;
    this.#patience = patience;
    this.#onNotice = onNotice;
  }

  watch(folder: RunFolder, plan: Plan): void {
    if (!this.#runs.has(folder.path)) this.#runs.set(folder.path, { folder, plan, beat: undefined, beatSeenAt: 0 });
    this.clearAbandoned();
  }

  clearAbandoned(): void {
    for (const [path, run] of this.#runs) {
      if (!existsSync(path)) this.#runs.delete(path);
      else if (this.#isAbandoned(run)) {
        this.#runs.delete(path);
        this.#onNotice?.(`${basename(path)} is abandoned, since the command that began it is gone`);
        clearRun(this.#queue, run.folder, run.plan).catch(() => {});
      }
    }
  }

  #isAbandoned(run: WatchedRun): boolean {
    const state = makerState(basename(run.folder.path));
    if (state !== "unknown") return state === "gone";
    const beat = run.folder.lastBeat();
    if (beat !== run.beat) Object.assign(run, { beat, beatSeenAt: performance.now() });
    return beat !== undefined && performance.now() - run.beatSeenAt > this.#patience;
  }
}

async function clearRun(queue: Queue, folder: RunFolder, plan: Plan): Promise<void> {
  folder.remove();
  await removeJobs(queue, folder.path, plan);
}

/** Clears what killed coordinators on this machine left in a work folder, where no worker saw them die. */
export async function clearAbandonedIn(workDir: string, queue: Queue): Promise<void> {
  for (const name of readdirSync(workDir).filter(isAbandoned)) {
    const folder = new RunFolder(join(workDir, name));
    if (existsSync(join(folder.path, PLAN_FILE))) await clearRun(queue, folder, folder.readPlan());
  }
}
