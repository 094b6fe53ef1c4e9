/**
 * Yields the items of each batch. An async generator would do the same, but spends several times as long on each item.
 */
export function flatten<T>(batches: AsyncGenerator<readonly T[], void>): AsyncGenerator<T, void, undefined> {
  type Step = IteratorResult<T, void>;
  let batch: readonly T[] = [];
  let index = 0;
  /** The last call that has to wait. Later calls queue behind it, as they would in a generator. */
  let waiting: Promise<unknown> | undefined;

  const enqueue = (work: () => Promise<Step>): Promise<Step> => {
    const step: Promise<Step> = (waiting ?? Promise.resolve()).then(work, work).finally(() => {
      if (waiting === step) waiting = undefined;
    });
    waiting = step;
    return step;
  };
  const fetch = async (): Promise<Step> => {
    while (index === batch.length) {
      const next = await batches.next();
      if (next.done) return next;
      [batch, index] = [next.value, 0];
    }
    return { value: batch[index++], done: false };
  };
  const end = (how: () => Promise<unknown>): Promise<Step> =>
    enqueue(async () => {
      [batch, index] = [[], 0];
      await how();
      return { value: undefined, done: true };
    });
  // The generator's prototype supplies `Symbol.asyncIterator`, and `Symbol.asyncDispose` where Node has it.
  return Object.assign(Object.create(Object.getPrototypeOf(batches)), {
    next: (): Promise<Step> =>
      waiting || index === batch.length ? enqueue(fetch) : Promise.resolve({ value: batch[index++], done: false }),
    return: (): Promise<Step> => end(() => batches.return()),
    throw: (error: unknown): Promise<Step> => end(() => batches.throw(error)),
  });
}
