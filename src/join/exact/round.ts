// A round: consecutive probe batches, split by bucket and joined together, so that each bucket is read only once.
import type { ShelfAccess } from "../../runtime/shelf.js";
import type { ThreadPool } from "../../runtime/thread-pool.js";
import { discardBatches } from "../../scan/held-batch.js";
import type { ProbeLines, SplitRows } from "./probe-tasks.js";
import { type MatchInput, matchTask, type ReplayInput, replayTask, STRETCH_FIELDS } from "./round-tasks.js";

/** The bytes of build rows that one job matches. */
const MATCH_JOB_BYTES = 2 * 1024 * 1024;
/**
 * The main thread's bookkeeping per batch and bucket. In total it may take `PARTS_SHARE` of the memory limit, or
 * `MIN_PARTS_BYTES` if that is more.
 */
const BYTES_PER_PART = 80;
const PARTS_SHARE = 1 / 16;
const MIN_PARTS_BYTES = 8 * 1024 * 1024;
/** Matching counts for this share of a round's progress, and writing for the rest. */
const MATCHING_SHARE = 0.5;

/** The stored build side's number of buckets, and its size in bytes. */
export interface BuildShape {
  readonly buckets: number;
  readonly size: number;
}

/** Groups neighbouring buckets, one group per job. */
export function groupBuckets(buckets: readonly number[], build: BuildShape): number[][] {
  const each = Math.ceil((MATCH_JOB_BYTES * build.buckets) / Math.max(MATCH_JOB_BYTES, build.size));
  return Array.from({ length: Math.ceil(buckets.length / each) }, (_, group) =>
    buckets.slice(group * each, (group + 1) * each),
  );
}

interface RoundListener {
  /** Called once the round no longer needs SQLite, with the buckets in which a key may have several build rows. */
  onMatched(bucketsWithRepeats: readonly number[]): void;
  /** Called with the round's progress, from 0 to 1. */
  onShare(share: number): void;
}

let lastRound = 0;

export class Round {
  readonly #id = ++lastRound;
  readonly #build: BuildShape;
  readonly #pool: ThreadPool;
  readonly #batches: SplitRows[] = [];
  #size = 0;

  constructor(build: BuildShape, pool: ThreadPool) {
    this.#build = build;
    this.#pool = pool;
  }

  add(batch: SplitRows): void {
    this.#batches.push(batch);
    this.#size += batch.split.length;
  }

  /**
   * Whether the round should be joined now. It grows to several times the build side's size, because each round rereads
   * the build side and small rounds would make that quadratic.
   */
  get isFull(): boolean {
    const { budget, workspace } = this.#pool;
    const parts = this.#batches.length * this.#build.buckets;
    return (
      this.#size > budget.roundFactor * this.#build.size ||
      parts * BYTES_PER_PART > Math.max(MIN_PARTS_BYTES, PARTS_SHARE * workspace.memory)
    );
  }

  *#matchInputs(groups: readonly number[][]): Generator<MatchInput> {
    const shelves: ShelfAccess[] = [];
    for (const { split } of this.#batches) shelves[split.shelf.thread] = split.shelf;
    for (const group of groups) {
      const parts: number[] = [];
      for (const bucket of group) {
        for (const [index, { split, starts, ends }] of this.#batches.entries()) {
          const size = ends[bucket] - starts[bucket];
          if (size > 0) parts.push(bucket, index, split.shelf.thread, split.position + starts[bucket], size);
        }
      }
      yield {
        parts: Float64Array.from(parts),
        shelves,
        round: this.#id,
        bucketBytes: this.#build.size / this.#build.buckets,
      };
    }
  }

  /** Yields the round's lines in probe order. */
  async *join({ onMatched, onShare }: RoundListener): AsyncGenerator<ProbeLines> {
    const [pool, batches] = [this.#pool, this.#batches];
    if (batches.length === 0) return;
    const groups = groupBuckets([...Array(this.#build.buckets).keys()], this.#build);
    const stretchesByBatch = batches.map((): number[] => []);
    const shelves: ShelfAccess[] = [];
    const bucketsWithRepeats: number[] = [];
    let done = 0;
    for (const job of pool.submitEach(matchTask, this.#matchInputs(groups))) {
      const { stretches, shelf, ...result } = await job.result();
      shelves[shelf.thread] = shelf;
      bucketsWithRepeats.push(...result.bucketsWithRepeats);
      for (let at = 0; at < stretches.length; at += STRETCH_FIELDS) {
        const own = stretchesByBatch[stretches[at + 2]];
        for (let field = 0; field < STRETCH_FIELDS; field++) own.push(stretches[at + field]);
      }
      onShare((MATCHING_SHARE * ++done) / groups.length);
    }
    onMatched(bucketsWithRepeats);

    function* replayInputs(): Generator<ReplayInput> {
      for (const [index, { split }] of batches.entries())
        yield { batch: split, stretches: Float64Array.from(stretchesByBatch[index].splice(0)), shelves };
    }
    done = 0;
    for (const job of pool.submitEach(replayTask, replayInputs())) {
      for await (const lines of job) {
        yield lines;
        onShare(MATCHING_SHARE + ((1 - MATCHING_SHARE) * (done + lines.share)) / batches.length);
      }
      done++;
    }
    discardBatches(
      batches.map(({ split }) => split),
      pool,
    );
  }
}
