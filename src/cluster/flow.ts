// The coordinator's side of the queue: it adds the BullMQ flow's parent job, monitors it, and removes leftover jobs.
import { dirname } from "node:path";
import { setTimeout } from "node:timers/promises";
import type { Queue } from "bullmq";
import { ClusterError } from "../base/errors.js";
import type { Workspace } from "../runtime/workspace.js";
import { clearAbandonedIn } from "./abandoned-runs.js";
import { FORMAT_VERSION, type JobData, type Plan, QUEUE_NAME } from "./plan.js";
import { connect, JOB_OPTIONS, listChildIds, makeJobId, removeJobs } from "./queue.js";

const CHECK_INTERVAL_MS = 500;
/** How long to wait for workers to release the jobs of a join that has ended. */
const CLEAN_UP_TIMEOUT_MS = 2500;

export class Flow {
  /** Set once the flow has failed and will not be retried. */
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
    const queue = new bullmq.Queue<JobData>(QUEUE_NAME, access).on("error", () => {});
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

  /**
   * Polls the parent job, and adds it whenever Redis does not have it. Adding it twice is harmless, and this recovers
   * if Redis loses it.
   */
  async #watch(): Promise<void> {
    const { signal } = this.#ending;
    const id = makeJobId(this.#folder);
    // Failing to clean up after other joins must not fail this one.
    clearAbandonedIn(dirname(this.#folder), this.#queue).catch(() => {});
    for (; !signal.aborted; await setTimeout(CHECK_INTERVAL_MS, undefined, { signal })) {
      const state = await this.#queue.getJobState(id);
      if (state === "failed") throw new ClusterError(await this.#describeFailure(id));
      if (state === "unknown" && !signal.aborted)
        await this.#queue.add("flow", { version: FORMAT_VERSION, folder: this.#folder }, { ...JOB_OPTIONS, jobId: id });
      if (await this.#lacksWorkers())
        this.#workspace.notice("no worker is listening; start one with `bloomjoin worker`, and the join will go on");
    }
  }

  /**
   * Whether it is certain that no worker is listening. Redis lists the clients of all its databases together, and only
   * to a user who may run CLIENT LIST.
   */
  async #lacksWorkers(): Promise<boolean> {
    const workers = await this.#queue.getWorkers().catch(() => undefined);
    return workers?.every(({ db }) => db !== undefined && Number(db) !== this.#database) ?? false;
  }

  async #describeFailure(parentId: string): Promise<string> {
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
