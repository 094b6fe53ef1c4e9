// Reads and writes tables in SQLite, PostgreSQL and MySQL. Start here: this file turns an address or a knex instance
// into a `Database` (shared/database.ts).
//
// shared/ holds that interface and the code common to the engines. sqlite/, postgres/ and mysql/ hold the rest.

import { importPeer } from "../base/import-peer.js";
import type { Workspace } from "../runtime/workspace.js";
import type { Address } from "./address.js";
import { type ConnectionOwner, createLender, getClient, getEngine, inTransaction } from "./knex-client.js";
import { MysqlSession, quotedForMysql } from "./mysql/mysql-session.js";
import { PostgresSession } from "./postgres/postgres-session.js";
import type { Database, Lender } from "./shared/database.js";
import { ServerDatabase } from "./shared/server-database.js";
import type { Session } from "./shared/session.js";
import { quoted } from "./shared/sql.js";
import { openSqlite } from "./sqlite/open-sqlite.js";
import { SqliteDatabase } from "./sqlite/sqlite-database.js";

const DRIVERS = { postgres: "pg", mysql: "mysql2" } as const;

export function createSessionLender(owner: ConnectionOwner): Lender<Session> {
  const client = getClient(owner);
  return getEngine(client) === "postgres"
    ? createLender(owner, (connection: never) => new PostgresSession(connection))
    : createLender(owner, (connection: never) => new MysqlSession(connection, client.driver));
}

export function databaseFromKnex(owner: ConnectionOwner, workspace: Workspace): Database {
  const client = getClient(owner);
  const engine = getEngine(client);
  if (engine === "sqlite") return new SqliteDatabase(createLender(owner, (db: never) => db));
  return new ServerDatabase(
    createSessionLender(owner),
    engine === "postgres" ? quoted : quotedForMysql,
    inTransaction(client),
    workspace,
  );
}

/**
 * Connection settings for knex. `pg` reads its own environment variables. `mysql2` reads none, so it is given those
 * that the `mysql` command uses.
 */
function connectionSettings({ engine, location }: Address): object {
  if (engine === "postgres") return { connectionString: location, fallback_application_name: "bloomjoin" };
  const { hostname, port, password } = new URL(location);
  const { MYSQL_HOST, MYSQL_TCP_PORT, MYSQL_PWD } = process.env;
  return {
    uri: location,
    ...(!hostname && MYSQL_HOST && { host: MYSQL_HOST }),
    ...(!port && MYSQL_TCP_PORT && { port: Number(MYSQL_TCP_PORT) }),
    ...(!password && MYSQL_PWD && { password: MYSQL_PWD }),
  };
}

export async function openDatabase(address: Address, mode: "read" | "create", workspace: Workspace): Promise<Database> {
  if (address.engine === "sqlite") {
    const db = openSqlite(address.location, mode);
    workspace.onClose(() => db.close());
    return new SqliteDatabase(async () => [db, () => {}]);
  }
  const driver = DRIVERS[address.engine];
  const { default: createKnex } = await importPeer<typeof import("knex")>("knex", address.name);
  await importPeer(driver, address.name);
  // Silence knex's log: it could print the connection settings, and its errors are thrown anyway.
  const log = { warn() {}, error() {}, deprecate() {}, debug() {} };
  const knex = createKnex({ client: driver, connection: connectionSettings(address), pool: { min: 0, max: 1 }, log });
  workspace.onClose(() => knex.destroy());
  return databaseFromKnex(knex, workspace);
}
