// Finds the database behind an address or a knex instance.

import { importPeer } from "../base/import-peer.js";
import type { Workspace } from "../runtime/workspace.js";
import type { Address } from "./address.js";
import { type ConnectionOwner, clientOf, engineOf, inTransaction, lenderOf } from "./knex-client.js";
import { MysqlSession, quotedForMysql } from "./mysql/mysql-session.js";
import { PostgresSession } from "./postgres/postgres-session.js";
import type { Database, Lender } from "./shared/database.js";
import { ServerDatabase } from "./shared/server-database.js";
import type { Session } from "./shared/session.js";
import { quoted } from "./shared/sql.js";
import { openSqlite } from "./sqlite/open-sqlite.js";
import { SqliteDatabase } from "./sqlite/sqlite-database.js";

const DRIVERS = { postgres: "pg", mysql: "mysql2" } as const;

export function sessionsOf(owner: ConnectionOwner): Lender<Session> {
  const client = clientOf(owner);
  return engineOf(client) === "postgres"
    ? lenderOf(owner, (connection: never) => new PostgresSession(connection))
    : lenderOf(owner, (connection: never) => new MysqlSession(connection, client.driver));
}

export function databaseOfKnex(owner: ConnectionOwner, workspace: Workspace): Database {
  const client = clientOf(owner);
  const engine = engineOf(client);
  if (engine === "sqlite") return new SqliteDatabase(lenderOf(owner, (db: never) => db));
  return new ServerDatabase(
    sessionsOf(owner),
    engine === "postgres" ? quoted : quotedForMysql,
    inTransaction(client),
    workspace,
  );
}

/** `pg` reads its own variables. `mysql2` reads none, so it is given those of the `mysql` command. */
function settingsOf({ engine, location }: Address): object {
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

export async function databaseAt(address: Address, mode: "read" | "create", workspace: Workspace): Promise<Database> {
  if (address.engine === "sqlite") {
    const db = openSqlite(address.location, mode);
    workspace.onClose(() => db.close());
    return new SqliteDatabase(async () => [db, () => {}]);
  }
  const driver = DRIVERS[address.engine];
  const { default: createKnex } = await importPeer<typeof import("knex")>("knex", address.name);
  await importPeer(driver, address.name);
  // knex's own log could show the settings, and its errors are thrown anyway.
  const log = { warn() {}, error() {}, deprecate() {}, debug() {} };
  const knex = createKnex({ client: driver, connection: settingsOf(address), pool: { min: 0, max: 1 }, log });
  workspace.onClose(() => knex.destroy());
  return databaseOfKnex(knex, workspace);
}
