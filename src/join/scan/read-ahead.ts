import type { Batch } from "./scan-task.js";

/**
 * Starts a scan before its turn, and keeps up to so many bytes of what it collects. Compressed shards are then unpacked
 * side by side, each on a thread of Node's own pool. An error waits for its turn too.
 */
export function readAhead(batches: AsyncGenerator<Batch>, mostBytes: number): AsyncIterable<Batch> {
  const held: Batch[] = [];
  let wanted = false;
  const filling = (async (): Promise<{ readonly error: unknown } | undefined> => {
    try {
      for (let bytes = 0; bytes < mostBytes && !wanted; ) {
        const next = await batches.next();
        if (next.done) break;
        held.push({ ...next.value, bytes: next.value.bytes.slice() });
        bytes += next.value.bytes.length + 100;
      }
      return undefined;
    } catch (error) {
      return { error };
    }
  })();
  return {
    async *[Symbol.asyncIterator](): AsyncGenerator<Batch> {
      wanted = true;
      const failure = await filling;
      yield* held.splice(0);
      if (failure) throw failure.error;
      yield* batches;
    },
  };
}
