// The parts of a knex instance that lie below its query builder. Nothing here loads knex.

import type { Knex } from "knex";
import { OptionError } from "../errors.js";
import { show } from "../printable.js";
import { borrow, type Lender } from "./database.js";

export type Engine = "sqlite" | "postgres" | "mysql";

const ENGINES: Readonly<Record<string, Engine>> = { "better-sqlite3": "sqlite", pg: "postgres", mysql2: "mysql" };

/** A knex query builder, or `knex.raw(…)`, that selects rows. Described by shape, so that no type of knex is needed. */
export interface Query {
  toSQL(): { readonly sql: string };
  toQuery(): string;
}

export function isQuery(value: unknown): value is Query {
  return typeof value === "object" && value !== null && "client" in value && "toSQL" in value;
}

export function clientOf(holder: object): Knex.Client {
  return (holder as { client: Knex.Client }).client;
}

export function isKnex(value: unknown): value is Knex {
  return typeof value === "function" && "client" in value;
}

export function inTransaction(client: Knex.Client): boolean {
  return (client as { transacting?: boolean }).transacting === true;
}

export function engineOf(client: Knex.Client): Engine {
  const engine = ENGINES[client.driverName];
  if (engine) return engine;
  throw new OptionError(
    `bloomjoin works with knex's better-sqlite3, pg and mysql2 clients, not ${show(String(client.driverName))}`,
  );
}

export function lenderOf<Connection, Lent>(client: Knex.Client, wrap: (connection: Connection) => Lent): Lender<Lent> {
  return async () => {
    const connection = await client.acquireConnection();
    return [wrap(connection), () => client.releaseConnection(connection)];
  };
}

export function withConnection<Connection, T>(
  client: Knex.Client,
  use: (connection: Connection) => T | Promise<T>,
): Promise<T> {
  return borrow(
    lenderOf(client, (connection: Connection) => connection),
    use,
  );
}
