// Runs a query on a server and gives its rows as CSV, only as fast as they are taken.
import { setTimeout } from "node:timers/promises";
import type { Workspace } from "../csv/workspace.js";
import { formatLine } from "../csv/write.js";
import type { Lender, Select } from "./database.js";
import type { RunningQuery, ServerColumn, Session } from "./server.js";

const CHUNK_CHARACTERS = 128 * 1024;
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

export async function* streamRows(
  lend: Lender<Session>,
  { sql, bindings }: Select,
  columns: readonly ServerColumn[],
  workspace: Workspace,
): AsyncGenerator<Buffer> {
  const [session, giveBack] = await lend();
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
      text += formatLine(columns.map((column, index) => (values[index] === null ? "" : column.text(values[index]))));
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
  let finishing: Promise<unknown> | undefined;
  const finish = (): Promise<unknown> => {
    if (finishing) return finishing;
    unwanted = true;
    query.resume();
    finishing = (outcome?.error ? settle(session, query) : outcome ? ended : stop(query, ended)).then(giveBack);
    return finishing;
  };
  // The run may end while this waits for a row, and no query may outlive it.
  workspace.beforeClose(() => finish().finally(wake));
  try {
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
  } finally {
    await finish();
  }
}
