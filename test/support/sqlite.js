import Database from "better-sqlite3";
import knexOf from "knex";
import { onTestFinished } from "vitest";
import { folderWith } from "./files.js";

export function connect(path, options) {
  const db = new Database(path, options);
  onTestFinished(() => db.close());
  return db;
}

/** A new WAL database, set up by `sql`. */
export function databaseWith(sql) {
  const db = connect(folderWith().path("app.db"));
  return db.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF; ${sql}`);
}

export function knexOn(filename, config) {
  const knex = knexOf({ client: "better-sqlite3", connection: { filename }, useNullAsDefault: true, ...config });
  onTestFinished(() => knex.destroy());
  return knex;
}

/** Selects `i` from 1 to `count`. */
export const series = (count, columns) =>
  `WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count}) SELECT ${columns} FROM n`;
