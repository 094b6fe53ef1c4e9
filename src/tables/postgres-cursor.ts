// Reads a query inside the application's transaction, which cancelling a plain query would abort with all its writes.
import { setTimeout } from "node:timers/promises";
import type { Cursor } from "./server.js";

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

  // One message holds the whole savepoint, so that none of the application's own statements can fall inside it.
  async function fetchInSavepoint(count: number): Promise<unknown[][]> {
    try {
      return (await connection.runEach(`SAVEPOINT ${name}; FETCH ${count} FROM ${name}; RELEASE ${name}`))[1];
    } catch (error) {
      await connection.runEach(`ROLLBACK TO ${name}; RELEASE ${name}`).catch(() => {});
      throw error;
    }
  }

  return {
    fetch(count: number): Promise<unknown[][]> {
      if (closed) return Promise.reject(new Error("the query was stopped"));
      fetching = fetchInSavepoint(count);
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
      const [open] = await connection.runEach("SELECT 1 FROM pg_cursors WHERE name = $1", [name]);
      if (open.length > 0) await connection.runEach(`CLOSE ${name}`);
    },
  };
}
