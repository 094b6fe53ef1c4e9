// The tasks of a round: matching a few buckets, and writing one batch's lines from those matches.
//
// Matching records what it finds for each probe row as entries. A stream is the entries of one batch for one page of
// one bucket, and is stored on a shelf in chunks called stretches.
import type { Borrowed } from "../../base/bytes.js";
import type { EntrySource, IndexedBucket, Slices } from "../../kernel/scan-kernel.js";
import { readShelf, Shelf, type ShelfAccess } from "../../runtime/shelf.js";
import { defineCall, defineTask, type Task, type Thread } from "../../runtime/task.js";
import { type HeldBatch, loadBatches } from "../../scan/held-batch.js";
import { createScanner } from "../../scan/scanner.js";
import { getJoin, getReader } from "./join-thread.js";
import { type ProbeLines, withShares } from "./probe-tasks.js";

/** Buffered entries are flushed to the shelf at this size. */
const FLUSH_BYTES = 256 * 1024;
/** A large match's pieces are set aside on a shelf, and referred to as `position * MAX_THREADS + thread`. */
const MAX_THREADS = 256;

// Parts and stretches are flat arrays of numbers, since that many objects would be slow to send between threads.
/** A part is one batch's keys for one bucket. Its fields: bucket, batch, thread, shelf position, size. */
export const PART_FIELDS = 5;
/** A stretch's fields: bucket, page, batch, thread, shelf position, size. */
export const STRETCH_FIELDS = 6;

export interface MatchInput {
  /** `PART_FIELDS` numbers per part, sorted by bucket. */
  readonly parts: Float64Array;
  /** The shelves that hold the keys, indexed by thread. */
  readonly shelves: readonly ShelfAccess[];
  readonly round: number;
  readonly bucketBytes: number;
}

export interface MatchResult {
  readonly stretches: Float64Array;
  readonly shelf: ShelfAccess;
  /** The buckets in which a key may have several rows. */
  readonly bucketsWithRepeats: readonly number[];
}

function createEntryShelf(thread: Thread): { readonly shelf: Shelf; round: number } {
  return { shelf: new Shelf(thread), round: 0 };
}

/** Returns the thread's shelf for entries, which is emptied for each new round. */
function entryShelfFor(round: number, thread: Thread): Shelf {
  const own = thread.local(createEntryShelf);
  if (own.round !== round) own.shelf.remove();
  own.round = round;
  return own.shelf;
}

export const matchTask: Task<MatchInput, MatchResult> = defineCall(
  "match buckets",
  async ({ parts, shelves, round, bucketBytes }: MatchInput, thread) => {
    const { table, buckets } = getJoin(thread);
    const shelf = entryShelfFor(round, thread);
    const stretchBytes = Math.min(FLUSH_BYTES, Math.ceil(thread.budget.entryBytes / buckets));
    const setAside = (pieces: Borrowed): number => shelf.add([pieces]).position * MAX_THREADS + thread.index;
    const entries = table.beginEntries(3 * FLUSH_BYTES, setAside);
    const firstParts = new Map<number, number>();
    for (let part = 0; part < parts.length; part += PART_FIELDS)
      if (!firstParts.has(parts[part])) firstParts.set(parts[part], part);

    const stretches: number[] = [];
    const bucketsWithRepeats = new Set<number>();
    let [flushed, pages] = [0, 0];
    const flush = (): void => {
      const { position } = shelf.add([entries.take()]);
      for (; flushed < stretches.length; flushed += STRETCH_FIELDS) stretches[flushed + 4] += position;
    };
    function* matchPage(bucket: number, page: IndexedBucket): Slices {
      pages++;
      if (page.mayHaveRepeats) bucketsWithRepeats.add(bucket);
      for (let part = firstParts.get(bucket) as number; parts[part] === bucket; part += PART_FIELDS) {
        const read = (into: Uint8Array): void => readShelf(shelves[parts[part + 2]], parts[part + 3], into);
        for (const size of page.matchKeys(parts[part + 4], read, stretchBytes, entries)) {
          stretches.push(bucket, pages, parts[part + 1], thread.index, entries.size - size, size);
          if (entries.size < FLUSH_BYTES) continue;
          flush();
          yield;
        }
      }
    }
    await getReader(thread).joinBuckets([...firstParts.keys()], bucketBytes, matchPage);
    flush();
    return {
      stretches: Float64Array.from(stretches),
      shelf: shelf.access,
      bucketsWithRepeats: [...bucketsWithRepeats],
    };
  },
);

export interface ReplayInput {
  readonly batch: HeldBatch;
  /** The batch's stretches, sorted by bucket and page. */
  readonly stretches: Float64Array;
  /** The entries' shelves, by thread. */
  readonly shelves: readonly ShelfAccess[];
}

function entrySourceFor({ stretches, shelves }: ReplayInput, buckets: number): EntrySource {
  const firstStreams = new Int32Array(buckets + 1);
  const [capacities, nextStretches]: number[][] = [[], []];
  for (let at = 0; at < stretches.length; at += STRETCH_FIELDS) {
    if (stretches[at] !== stretches[at - STRETCH_FIELDS] || stretches[at + 1] !== stretches[at + 1 - STRETCH_FIELDS]) {
      firstStreams[stretches[at] + 1]++;
      capacities.push(0);
      nextStretches.push(at);
    }
    capacities.push(Math.max(capacities.pop() as number, stretches[at + 5]));
  }
  for (let bucket = 0; bucket < buckets; bucket++) firstStreams[bucket + 1] += firstStreams[bucket];
  return {
    firstStreams,
    capacities,
    readStretch(stream: number, into: Uint8Array): number {
      const at = nextStretches[stream];
      nextStretches[stream] += STRETCH_FIELDS;
      readShelf(shelves[stretches[at + 3]], stretches[at + 4], into.subarray(0, stretches[at + 5]));
      return stretches[at + 5];
    },
    readSetAside: (place, into) => readShelf(shelves[place % MAX_THREADS], Math.floor(place / MAX_THREADS), into),
  };
}

export const replayTask: Task<ReplayInput, ProbeLines> = defineTask(
  "replay batch",
  async function* (input: ReplayInput, thread) {
    const { buckets, templates, delimiter } = getJoin(thread);
    const { batch, renderer } = thread.local(createScanner).kernel;
    loadBatches(batch, [input.batch]);
    yield* withShares(
      renderer.renderEntries(entrySourceFor(input, buckets), templates, delimiter, thread.budget.outputBytes),
      batch.rows,
    );
  },
);
