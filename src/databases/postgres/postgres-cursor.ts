// Reads a query through a cursor, for use inside the application's transaction. Cancelling a plain query there would
// abort the transaction and lose its writes.
import { setTimeout } from "node:timers/promises";
import type { Cursor } from "../shared/session.js";

/** How long `close` waits for a running fetch before cancelling it. */
const CANCEL_AFTER_MS = 200;

interface CursorConnection {
  /** The rows of each statement in `sql`. */
  runEach(sql: string, values?: readonly unknown[]): Promise<unknown[][][]>;
  cancel(): Promise<void>;
}

let lastCursorId = 0;

export async function declareCursor(
  connection: CursorConnection,
  sql: string,
  values: readonly unknown[],
): Promise<Cursor> {
  const name = `bloomjoin_source_${++lastCursorId}`;
  await connection.runEach(`DECLARE ${name} NO SCROLL CURSOR FOR ${sql}`, values);
  let fetching: Promise<unknown[][]> = Promise.resolve([]);
  let closed = false;

  /**
   * Runs a statement in a savepoint, so that its failure does not abort the transaction. The rollback is queued at
   * once, so that no statement of the application can run in between. It therefore runs after a success too, and then
   * rolls back only a new, empty savepoint.
   */
  async function runInSavepoint(statement: string): Promise<unknown[][]> {
    const [outcome] = await Promise.allSettled([
      connection.runEach(`SAVEPOINT ${name}; ${statement}; RELEASE ${name}; SAVEPOINT ${name}`),
      connection.runEach(`ROLLBACK TO ${name}; RELEASE ${name}`),
    ]);
    if (outcome.status === "rejected") throw outcome.reason;
    return outcome.value[1];
  }

  return {
    fetch(count: number): Promise<unknown[][]> {
      if (closed) return Promise.reject(new Error("the query was stopped"));
      fetching = runInSavepoint(`FETCH ${count} FROM ${name}`);
      return fetching;
    },
    async close(): Promise<void> {
      closed = true;
      const ended = fetching.then(
        () => true,
        () => true,
      );
      while (!(await Promise.race([ended, setTimeout(CANCEL_AFTER_MS, false, { ref: false })])))
        await connection.cancel();
      // This fails if the transaction has ended, but then the cursor is already closed.
      await runInSavepoint(`CLOSE ${name}`).catch(() => {});
    },
  };
}
