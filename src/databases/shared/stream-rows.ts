// Runs a query on a server and streams its rows as CSV, with back-pressure.
import { setTimeout } from "node:timers/promises";
import type { Workspace } from "../../runtime/workspace.js";
import type { Lender, Select } from "./database.js";
import type { Cursor, RunningQuery, Session } from "./session.js";

const CHUNK_CHARACTERS = 128 * 1024;
const FIRST_FETCH_ROWS = 100;
const FETCH_BYTES = 1024 * 1024;
/** How often to try cancelling. A cancel that arrives before the query has begun is lost. */
const MAX_CANCEL_ATTEMPTS = 5;
const CANCEL_WAIT_MS = 400;

function cancelTimeout(): Promise<boolean> {
  return setTimeout(CANCEL_WAIT_MS, false, { ref: false });
}

async function stop(query: RunningQuery, ended: Promise<void>): Promise<void> {
  for (let attempt = 0; attempt < MAX_CANCEL_ATTEMPTS; attempt++) {
    const stopped = query
      .cancel()
      .catch(() => {})
      .then(() => ended)
      .then(() => true);
    if (await Promise.race([stopped, cancelTimeout()])) return;
  }
  query.dropConnection();
}

/**
 * Makes sure that the connection is idle after an error, by running one more query. If the connection is closing, the
 * pool finds out. If the driver gave up on a query that is still running, the extra query stalls, and the old one is
 * cancelled.
 */
async function ensureIdle(session: Session, query: RunningQuery): Promise<void> {
  const idle = session.run("SELECT 1").then(
    () => {},
    () => {},
  );
  if (!(await Promise.race([idle.then(() => true), cancelTimeout()]))) await stop(query, idle);
}

/** Turns the driver's values into one CSV line. */
export type FormatRow = (values: unknown[]) => string;

/** A query's rows as CSV. `stop` may be called at any time, and resolves once the connection is idle. */
interface RowStream {
  readonly lines: AsyncIterable<Buffer>;
  stop(): Promise<unknown>;
}

function readCursor(cursor: Cursor, formatRow: FormatRow): RowStream {
  async function* lines(): AsyncGenerator<Buffer> {
    for (let count = FIRST_FETCH_ROWS; ; ) {
      const rows = await cursor.fetch(count);
      const chunk = Buffer.from(rows.map((values) => formatRow(values)).join(""));
      yield chunk;
      if (rows.length < count) return;
      count = Math.min(4 * count, Math.ceil((count * FETCH_BYTES) / chunk.length));
    }
  }
  return { lines: lines(), stop: () => cursor.close() };
}

/** Streams rows without a cursor. The server pushes them, and pausing the socket holds them back. */
function readSocket(session: Session, { sql, bindings }: Select, formatRow: FormatRow): RowStream {
  let text = "";
  let outcome: { readonly error: unknown } | undefined;
  let stopping = false;
  let failure: { readonly error: unknown } | undefined;
  let wake = (): void => {};
  let markEnded = (): void => {};
  const ended = new Promise<void>((resolve) => {
    markEnded = resolve;
  });
  const query = session.start(sql, bindings, {
    row(values) {
      if (stopping) return;
      try {
        text += formatRow(values);
      } catch (error) {
        // It runs the application's hooks. Thrown from here, their error would end the process.
        [failure, stopping] = [{ error }, true];
        return wake();
      }
      if (text.length < CHUNK_CHARACTERS) return;
      query.pause();
      wake();
    },
    end(error) {
      outcome ??= { error };
      markEnded();
      wake();
    },
  });
  async function* lines(): AsyncGenerator<Buffer> {
    while (!outcome && !stopping) {
      if (text.length < CHUNK_CHARACTERS) {
        const woken = new Promise<void>((resolve) => {
          wake = resolve;
        });
        query.resume();
        await woken;
      }
      const chunk = Buffer.from(text);
      text = "";
      yield chunk;
    }
    if (failure) throw failure.error;
    if (outcome?.error) throw outcome.error;
    yield Buffer.from(text);
  }
  return {
    lines: lines(),
    stop(): Promise<unknown> {
      stopping = true;
      query.resume();
      return (outcome?.error ? ensureIdle(session, query) : outcome ? ended : stop(query, ended)).finally(wake);
    },
  };
}

export async function* streamRows(
  lend: Lender<Session>,
  select: Select,
  formatRow: FormatRow,
  workspace: Workspace,
): AsyncGenerator<Buffer> {
  const [session, giveBack] = await lend();
  const starting = (async (): Promise<RowStream> => {
    const cursor = await session.openCursor?.(select.sql, select.bindings);
    return cursor ? readCursor(cursor, formatRow) : readSocket(session, select, formatRow);
  })();
  let finishing: Promise<unknown> | undefined;
  const finish = (): Promise<unknown> => {
    finishing ??= starting.then((stream) => stream.stop()).then(giveBack, giveBack);
    return finishing;
  };
  // Stop the query if the join ends while this is waiting for a row. No query may outlive its join.
  workspace.beforeClose(finish);
  try {
    yield* (await starting).lines;
  } finally {
    await finish();
  }
}
