// Finds the database behind an address or a knex instance.
import type { Knex } from "knex";
import type { Workspace } from "../csv/workspace.js";
import type { Address } from "./address.js";
import type { Database, Lender } from "./database.js";
import { openSqlite } from "./open-sqlite.js";
import { SqliteDatabase } from "./sqlite-database.js";

function lenderOf<Connection>(client: Knex.Client): Lender<Connection> {
  return async () => {
    const connection = await client.acquireConnection();
    return [connection, () => client.releaseConnection(connection)];
  };
}

export async function databaseOfClient(client: Knex.Client, _workspace: Workspace): Promise<Database> {
  return new SqliteDatabase(lenderOf(client));
}

export async function databaseAt(address: Address, mode: "read" | "create", workspace: Workspace): Promise<Database> {
  const db = openSqlite(address.location, mode);
  workspace.onClose(() => db.close());
  return new SqliteDatabase(async () => [db, () => {}]);
}
