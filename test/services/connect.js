import knexOf from "knex";
import { inject, onTestFinished } from "vitest";

/** The test server's own settings, every one spelled out. */
export function settingsOf(engine) {
  const { hostname, port, username, password, pathname } = new URL(inject("urls")[engine]);
  return {
    host: hostname,
    port: Number(port),
    user: username,
    password: decodeURIComponent(password),
    database: pathname.slice(1),
  };
}

/** A knex with a pool of one, for the length of a test. */
export function knexOnServer(engine, settings, config) {
  const connection = { ...settingsOf(engine), ...settings };
  const knex = knexOf({
    client: engine === "postgres" ? "pg" : "mysql2",
    connection,
    pool: { min: 0, max: 1 },
    log: { warn() {} },
    ...config,
  });
  onTestFinished(() => knex.destroy());
  return knex;
}
