// Finds the database behind an address or a knex instance.
import type { Knex } from "knex";
import type { Workspace } from "../csv/workspace.js";
import { importPeer } from "../import-peer.js";
import type { Address } from "./address.js";
import type { Database, Lender } from "./database.js";
import { engineOf, inTransaction, lenderOf } from "./knex-client.js";
import { type MysqlConnection, MysqlSession, quotedForMysql } from "./mysql-session.js";
import { openSqlite } from "./open-sqlite.js";
import { PostgresSession } from "./postgres-session.js";
import type { Session } from "./server.js";
import { ServerDatabase } from "./server-database.js";
import { quoted } from "./sql.js";
import { SqliteDatabase } from "./sqlite-database.js";

const DRIVERS = { postgres: "pg", mysql: "mysql2" } as const;

/** Outside the pool, which may have no connection to spare. */
async function runAside(client: Knex.Client, sql: string): Promise<void> {
  const connection: MysqlConnection = await client.acquireRawConnection();
  await new Promise((done) => connection.query({ sql }, done));
  await client.destroyRawConnection(connection);
}

export function sessionsOf(client: Knex.Client): Lender<Session> {
  return engineOf(client) === "postgres"
    ? lenderOf(client, (connection: never) => new PostgresSession(connection))
    : lenderOf(client, (connection: never) => new MysqlSession(connection, (sql) => runAside(client, sql)));
}

export function databaseOfClient(client: Knex.Client, workspace: Workspace): Database {
  const engine = engineOf(client);
  if (engine === "sqlite") return new SqliteDatabase(lenderOf(client, (db: never) => db));
  return new ServerDatabase(
    sessionsOf(client),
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
  return databaseOfClient(knex.client, workspace);
}
