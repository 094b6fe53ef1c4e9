import type { EventEmitter } from "node:events";
import type { Knex } from "knex";

export interface Statement {
  readonly sql: string;
  readonly bindings?: readonly unknown[];
}

const hookedDialects = new WeakSet<object>();

/**
 * Runs `prepare` before each statement whose SQL contains `marker`. It patches the dialect's prototype, because knex
 * cannot add connection setup once its pool exists, and each transaction has its own client. Only the first hook per
 * dialect is installed.
 */
export function beforeStatements<Connection>(
  client: Knex.Client,
  marker: string,
  prepare: (connection: Connection, statement: Statement) => Promise<void> | undefined,
): void {
  const dialect = client.constructor.prototype;
  if (hookedDialects.has(dialect)) return;
  hookedDialects.add(dialect);
  for (const method of ["_query", "_stream"]) {
    const run = dialect[method];
    dialect[method] = function (this: unknown, ...args: [Connection, Statement, stream?: EventEmitter]): unknown {
      const [connection, statement, stream] = args;
      const preparing = statement.sql?.includes(marker) ? prepare(connection, statement) : undefined;
      const fail = (error: unknown): never => {
        stream?.emit("error", error);
        throw error;
      };
      return preparing ? preparing.then(() => run.apply(this, args), fail) : run.apply(this, args);
    };
  }
}
