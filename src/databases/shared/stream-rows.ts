// Runs a query on a server and gives its rows as CSV, only as fast as they are taken.
import { setTimeout } from "node:timers/promises";
import { formatLine } from "../../csv/write.js";
import type { Workspace } from "../../runtime/workspace.js";
import type { Lender, Select } from "./database.js";
import type { Cursor, RunningQuery, ServerColumn, Session } from "./session.js";

const CHUNK_CHARACTERS = 128 * 1024;
const FIRST_FETCH_ROWS = 100;
const FETCH_BYTES = 1024 * 1024;
/** A cancel that arrives before the query has begun is lost, so it is repeated. */
const CANCELS = 5;
const CANCEL_WAIT = 400;

function pause(): Promise<boolean> {
  return setTimeout(CANCEL_WAIT, false, { ref: false });
}

async function stop(query: RunningQuery, ended: Promise<void>): Promise<void> {
  for (let attempt = 0; attempt < CANCELS; attempt++) {
    const stopped = query
      .cancel()
      .catch(() => {})
      .then(() => ended)
      .then(() => true);
    if (await Promise.race([stopped, pause()])) return;
  }
  query.dropConnection();
}

/**
 * After an error the connection may be closing, or the driver may have given up on a query that still runs. One more
 * query lets the pool learn of the first, and shows the second.
 */
async function settle(session: Session, query: RunningQuery): Promise<void> {
  const idle = session.run("SELECT 1").then(
    () => {},
    () => {},
  );
  if (!(await Promise.race([idle.then(() => true), pause()]))) await stop(query, idle);
}

function formatRow(columns: readonly ServerColumn[], values: readonly unknown[]): string {
  return formatLine(columns.map((column, index) => (values[index] === null ? "" : column.text(values[index]))));
}

/** A query's rows as CSV. `stop` may be called at any time, and resolves once the connection is idle. */
interface RowStream {
  readonly lines: AsyncIterable<Buffer>;
  stop(): Promise<unknown>;
}

function readCursor(cursor: Cursor, columns: readonly ServerColumn[]): RowStream {
  async function* lines(): AsyncGenerator<Buffer> {
    for (let count = FIRST_FETCH_ROWS; ; ) {
      const rows = await cursor.fetch(count);
      const chunk = Buffer.from(rows.map((values) => formatRow(columns, values)).join(""));
      yield chunk;
      if (rows.length < count) return;
      count = Math.min(4 * count, Math.ceil((count * FETCH_BYTES) / chunk.length));
    }
  }
  return { lines: lines(), stop: () => cursor.close() };
}

/** The server sends rows unasked, and a paused socket holds them back. */
function readSocket(session: Session, { sql, bindings }: Select, columns: readonly ServerColumn[]): RowStream {
  let text = "";
  let outcome: { readonly error: unknown } | undefined;
  let unwanted = false;
  let wake = (): void => {};
  let markEnded = (): void => {};
  const ended = new Promise<void>((resolve) => {
    markEnded = resolve;
  });
  const query = session.start(sql, bindings, {
    row(values) {
      if (unwanted) return;
      text += formatRow(columns, values);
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
    while (!outcome && !unwanted) {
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
    if (outcome?.error) throw outcome.error;
    yield Buffer.from(text);
  }
  return {
    lines: lines(),
    stop(): Promise<unknown> {
      unwanted = true;
      query.resume();
      return (outcome?.error ? settle(session, query) : outcome ? ended : stop(query, ended)).finally(wake);
    },
  };
}

export async function* streamRows(
  lend: Lender<Session>,
  select: Select,
  columns: readonly ServerColumn[],
  workspace: Workspace,
): AsyncGenerator<Buffer> {
  const [session, giveBack] = await lend();
  const starting = (async (): Promise<RowStream> => {
    const cursor = await session.openCursor?.(select.sql, select.bindings);
    return cursor ? readCursor(cursor, columns) : readSocket(session, select, columns);
  })();
  let finishing: Promise<unknown> | undefined;
  const finish = (): Promise<unknown> => {
    finishing ??= starting.then((stream) => stream.stop()).then(giveBack, giveBack);
    return finishing;
  };
  // The run may end while this waits for a row, and no query may outlive it.
  workspace.beforeClose(finish);
  try {
    yield* (await starting).lines;
  } finally {
    await finish();
  }
}
