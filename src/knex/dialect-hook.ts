import type { Knex } from "knex";

export interface Statement {
  readonly sql: string;
  readonly bindings?: readonly unknown[];
}

const hookedDialects = new WeakSet<object>();

/**
 * Runs `prepare` before each statement that holds `marker`. knex cannot be told to set up connections once its pool is
 * made, and each transaction has a client of its own, so the hook goes on the dialect itself. A dialect takes one hook.
 */
export function beforeStatements<Connection>(
  client: Knex.Client,
  marker: string,
  prepare: (connection: Connection, statement: Statement) => Promise<void> | undefined,
): void {
  const dialect = client.constructor.prototype;
  if (hookedDialects.has(dialect)) return;
  hookedDialects.add(dialect);
  const run = dialect._query;
  dialect._query = function (this: unknown, connection: Connection, statement: Statement): unknown {
    const preparing = statement.sql?.includes(marker) ? prepare(connection, statement) : undefined;
    return preparing
      ? preparing.then(() => run.call(this, connection, statement))
      : run.call(this, connection, statement);
  };
}
