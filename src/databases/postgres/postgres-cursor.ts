// Reads a query inside the application's transaction, which cancelling a plain query would abort with all its writes.
import { setTimeout } from "node:timers/promises";
import type { Cursor } from "../shared/session.js";

/** How long a fetch may take to end by itself before it is cancelled, in milliseconds. */
const CANCEL_AFTER = 200;

interface CursorConnection {
  /** The rows of each statement in `sql`. */
  runEach(sql: string, values?: readonly unknown[]): Promise<unknown[][][]>;
  cancel(): Promise<void>;
}

let lastNumber = 0;

export async function declareCursor(
  connection: CursorConnection,
  sql: string,
  values: readonly unknown[],
): Promise<Cursor> {
  const name = `bloomjoin_source_${++lastNumber}`;
  await connection.runEach(`DECLARE ${name} NO SCROLL CURSOR FOR ${sql}`, values);
  let fetching: Promise<unknown[][]> = Promise.resolve([]);
  let closed = false;

  /**
   * Runs a statement whose failure leaves the transaction as it was. The recovery is queued with it, so that none of the
   * application's statements can come between them. After a success it finds a new, empty savepoint to roll back.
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
      while (!(await Promise.race([ended, setTimeout(CANCEL_AFTER, false, { ref: false })]))) await connection.cancel();
      // If the transaction has ended meanwhile, the cursor went with it.
      await runInSavepoint(`CLOSE ${name}`).catch(() => {});
    },
  };
}
