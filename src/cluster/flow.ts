// The coordinator's side of the queue: it adds the flow's parent, watches over it, and removes what is left.
import { dirname } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { Queue } from "bullmq";
import { ClusterError } from "../base/errors.js";
import type { Workspace } from "../runtime/workspace.js";
import { clearAbandonedIn } from "./abandoned-runs.js";
import { FORMAT_VERSION, type JobData, type Plan, QUEUE } from "./plan.js";
import { connect, JOB_OPTIONS, listChildIds, makeJobId, removeJobs } from "./queue.js";

const CHECK_INTERVAL = 500;
/** How long to wait for workers to let go of a join that has ended, in milliseconds. */
const CLEAN_UP_TIMEOUT_MS = 2500;

export class Flow {
  /** Set once the flow has failed for good. */
  failure: unknown;
  readonly #queue: Queue<JobData>;
  readonly #folder: string;
  readonly #plan: Plan;
  readonly #database: number;
  readonly #workspace: Workspace;
  #watching: Promise<void> | undefined;
  readonly #ending = new AbortController();

  static async connect(redis: string, folder: string, plan: Plan, workspace: Workspace): Promise<Flow> {
    const { bullmq, access } = await workspace.unlessAborted(connect(redis, (message) => workspace.notice(message)));
    const { connection } = access;
    const queue = new bullmq.Queue<JobData>(QUEUE, access).on("error", () => {});
    const flow = new Flow(queue, connection.options.db ?? 0, folder, plan, workspace);
    workspace.onClose(async () => {
      await Promise.race([flow.#removeJobs(), setTimeout(CLEAN_UP_TIMEOUT_MS, undefined, { ref: false })]).catch(
        () => {},
      );
      connection.disconnect();
    });
    return flow;
  }

  private constructor(queue: Queue<JobData>, database: number, folder: string, plan: Plan, workspace: Workspace) {
    this.#queue = queue;
    this.#folder = folder;
    this.#plan = plan;
    this.#database = database;
    this.#workspace = workspace;
  }

  start(): void {
    this.#watching = this.#watch().catch((error: unknown) => {
      this.failure ??= error;
    });
  }

  stop(): void {
    this.#ending.abort();
  }

  /** Adding the parent again is harmless, and mends a Redis that has lost it. */
  async #watch(): Promise<void> {
    const { signal } = this.#ending;
    const id = makeJobId(this.#folder);
    // Whatever cannot be cleared is no fault of this join.
    clearAbandonedIn(dirname(this.#folder), this.#queue).catch(() => {});
    for (; !signal.aborted; await setTimeout(CHECK_INTERVAL, undefined, { signal })) {
      const state = await this.#queue.getJobState(id);
      if (state === "failed") throw new ClusterError(await this.#reason(id));
      if (state === "unknown" && !signal.aborted)
        await this.#queue.add("flow", { version: FORMAT_VERSION, folder: this.#folder }, { ...JOB_OPTIONS, jobId: id });
      if (await this.#lacksWorkers())
        this.#workspace.notice("no worker is listening; start one with `bloomjoin worker`, and the join will go on");
    }
  }

  /** Redis lists the clients of all its databases together, and only to a user who may run CLIENT LIST. */
  async #lacksWorkers(): Promise<boolean> {
    const workers = await this.#queue.getWorkers().catch(() => undefined);
    return workers?.every(({ db }) => db !== undefined && Number(db) !== this.#database) ?? false;
  }

  async #reason(parentId: string): Promise<string> {
    const jobs = await Promise.all(
      [...listChildIds(this.#folder, this.#plan), parentId].map((id) => this.#queue.getJob(id)),
    );
    const failed = jobs.find((job) => job?.finishedOn && job.failedReason);
    return `the ${failed?.name ?? "flow"} job failed: ${failed?.failedReason}`;
  }

  async #removeJobs(): Promise<void> {
    this.stop();
    await this.#watching;
    await removeJobs(this.#queue, this.#folder, this.#plan);
  }
}
