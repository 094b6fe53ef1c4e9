const KIB = 1024;
const MIB = 1024 * KIB;

/** The sizes that a join works with. None of them changes a byte of its result. */
export interface Budget {
  readonly threads: number;
  /** One read: small enough to stay in the processor's cache while it is scanned, hashed and probed. */
  readonly chunkBytes: number;
  /** One thread's share of a file at a time. */
  readonly rangeBytes: number;
  /** A smaller file is scanned before a worker could start. */
  readonly threadedBytes: number;
  readonly waitingBytes: number;
  readonly filterBytes: number;
  readonly spoolBytes: number;
  readonly sortBytes: number;
  readonly databaseBytes: number;
  /** The most probe rows that are looked up together. Sorted by hash, more of them share each page of the table. */
  readonly lookupBytes: number;
  readonly answerBytes: number;
  readonly cacheBytes: number;
  readonly outputBytes: number;
  /** A build side with more rows than this is itself filtered before it is stored. */
  readonly twoWayRows: number;
  /** Each so many rows to store earn a worker a part of the table. */
  readonly splitRows: number;
  /** Tests narrow it to force hashes to collide. */
  readonly hashMask: bigint;
}

export function budgetFor(memory: number, wantedThreads: number): Budget {
  // A worker costs about 16 MiB before it holds any data.
  const threads = Math.min(wantedThreads, Math.max(2, Math.floor(memory / (64 * MIB))));
  const share = (fraction: number, most: number): number => Math.floor(Math.min(memory * fraction, most));
  return {
    threads,
    chunkBytes: 256 * KIB,
    rangeBytes: share(1 / 64 / threads, 2 * MIB),
    threadedBytes: 16 * MIB,
    waitingBytes: share(1 / 32, 8 * MIB * threads),
    // Each thread holds a copy of the filter, and building and handing it over take two more.
    filterBytes: share(3 / 16 / (threads + 2), 512 * MIB),
    spoolBytes: share(1 / 16, Infinity),
    sortBytes: share(1 / 16, 256 * MIB),
    databaseBytes: share(3 / 16, Infinity),
    lookupBytes: share(1 / 32, 32 * MIB),
    answerBytes: share(1 / 16, 64 * MIB),
    cacheBytes: share(3 / 16, 512 * MIB),
    outputBytes: 256 * KIB,
    twoWayRows: 200_000,
    splitRows: 50_000,
    hashMask: -1n,
  };
}
