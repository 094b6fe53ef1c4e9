// A thread's work on a batch of probe rows.
import type { RenderedLines } from "../../kernel/scan/line-renderer.js";
import { defineTask, type Task, type Thread } from "../../runtime/task.js";
import { type HeldBatch, holdBatch, loadBatches } from "../../scan/held-batch.js";
import { defineScanStep, type ScanStep } from "../../scan/scan-range.js";
import { createScanner, type Scanner } from "../../scan/scanner.js";
import { joinOn } from "./join-thread.js";

export type ProbeAction =
  /** The build side is not stored yet. */
  | { readonly action: "hold" }
  /** The build side, of `size` bytes, fits one page. */
  | { readonly action: "join"; readonly size: number }
  /** The keys must be matched a bucket at a time. */
  | { readonly action: "split" };

/** A batch whose keys lie at its item's start: bucket b's from `starts[b]` to `ends[b]`. */
export interface SplitRows {
  readonly split: HeldBatch;
  readonly starts: Uint32Array;
  readonly ends: Uint32Array;
}

/** Lines, with the share of their batch's rows that is done. */
export type ProbeLines = RenderedLines & { readonly share: number };

export type ProbeMessage = { readonly held: HeldBatch } | SplitRows | ProbeLines;

export function* withShares(rendered: Iterable<RenderedLines>, rows: number): Generator<ProbeLines> {
  for (const lines of rendered) yield { ...lines, share: lines.rowsDone / rows };
}

async function* act(input: ProbeAction, { batch, renderer }: Scanner, thread: Thread): AsyncGenerator<ProbeMessage> {
  if (input.action === "hold")
    return yield { held: holdBatch(batch, ["verdicts", "hashes", "keys", "pieces"], thread) };
  const { database, table, buckets, templates, delimiter } = joinOn(thread);
  if (input.action === "split") {
    const { bytes, starts, ends } = table.splitBatch(buckets, "probe");
    return yield { split: holdBatch(batch, ["verdicts", "buckets", "pieces"], thread, bytes), starts, ends };
  }
  await database.joinWhole(buckets, input.size, (_bucket, page) => page.matchBatch());
  yield* withShares(renderer.renderMatches(templates, delimiter, thread.budget.outputBytes), batch.rows);
}

export const probeStep: ScanStep<ProbeAction, ProbeMessage> = defineScanStep("probe", act);

/** The same for rows that were held. */
export const probeHeldTask: Task<ProbeAction & { readonly held: readonly HeldBatch[] }, ProbeMessage> = defineTask(
  "probe held rows",
  (input, thread) => {
    const scanner = thread.local(createScanner);
    loadBatches(scanner.batch, input.held);
    return act(input, scanner, thread);
  },
);
