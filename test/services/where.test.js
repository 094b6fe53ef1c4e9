import { join } from "bloomjoin";
import { createQueryFilter, whereInList, whereMayBeIn } from "bloomjoin/knex";
import { expect, test } from "vitest";
import { textOf } from "../support/files.js";
import { checkAgainstWhereIn, VALUES } from "../support/where-oracle.js";
import { knexOnServer } from "./connect.js";

const SHARED = ["integer", "bigint", "numeric(40, 10)", "real", "varchar(60)", "char(3)", "date", "uuid", "boolean"];
const TYPES = {
  postgres: [...SHARED, "text", "text COLLATE nocase", "float8", "timestamp", "timestamptz", "bytea", "positive"],
  mysql: [
    ...SHARED,
    ...["general_ci", "unicode_ci", "bin", "turkish_ci"].map((name) => `varchar(60) COLLATE utf8mb4_${name}`),
    ...[
      "varchar(60) CHARACTER SET latin1",
      "varbinary(60)",
      "float",
      "datetime(3)",
      "year",
      "bit(8)",
      "int(5) zerofill",
      "enum('7', '1', 'a')",
    ],
  ],
};

test.each(Object.entries(TYPES).flatMap(([engine, types]) => types.map((type) => [engine, type])))(
  "%s: on a column of %s, both find what whereIn finds",
  async (engine, type) => {
    const knex = knexOnServer(engine);
    if (type === "positive") await knex.raw("CREATE DOMAIN positive AS integer CHECK (VALUE > 0)");
    if (type.endsWith("nocase"))
      await knex.raw("CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level1', deterministic = false)");
    // MariaDB refuses to compare a UUID with a number, but older drivers send a BigInt as text.
    const values = VALUES.filter((value) => type !== "uuid" || typeof value !== "bigint");
    await checkAgainstWhereIn(knex, type, { values });
  },
);

test.each(Object.keys(TYPES))("%s: a filter narrows each common kind of key", async (engine) => {
  const knex = knexOnServer(engine);
  await knex.raw("CREATE TABLE kinds (t varchar(30), n numeric(9, 2), d date, s timestamp, u uuid)");
  const rows = Array.from({ length: 1000 }, (_, i) => {
    const d = new Date(Date.UTC(2020, 0, i + 1)).toJSON().slice(0, 10);
    return {
      t: `Zoë.${i}x`,
      n: i / 4,
      d,
      s: `${d} 12:30:00`,
      u: `6f1c0d5e-8a4b-4c7d-9e2f-${String(i).padStart(12, "0")}`,
    };
  });
  await knex("kinds").insert(rows);
  for (const column of Object.keys(rows[0])) {
    const filter = await createQueryFilter(
      knex,
      rows.slice(0, 100).map((row) => row[column]),
    );
    expect((await whereMayBeIn(knex("kinds"), column, filter)).length, column).toSatisfy((n) => n >= 100 && n < 120);
  }
  const dates = await createQueryFilter(knex, await knex("kinds").pluck("s").limit(100));
  expect((await whereMayBeIn(knex("kinds"), "s", dates)).length).toSatisfy((n) => n >= 100 && n < 120);
});

test("postgres: a composite list is served by its index, and a long one is hashed", async () => {
  const knex = knexOnServer("postgres");
  await knex.raw(`CREATE TABLE pairs AS SELECT i AS a, 'k' || i AS b, int4send(i) AS c FROM generate_series(1, 300000) AS i;
    CREATE INDEX pairs_index ON pairs (a, b); ANALYZE pairs; SET statement_timeout = '30s'`);
  const among = (count) =>
    whereInList(
      knex("pairs"),
      ["a", "b"],
      Array.from({ length: count }, (_, i) => [i, `k${i - (i % 2)}`]),
    );
  expect(JSON.stringify((await knex.raw(`EXPLAIN ${among(20)}`)).rows)).toContain("pairs_index");
  expect(await among(300_000).count()).toEqual([{ count: "149999" }]);
  const bytes = Array.from({ length: 2000 }, (_, i) => Buffer.of(0, 0, i >> 8, i & 255));
  expect(await whereInList(knex("pairs"), "c", bytes).count()).toEqual([{ count: "1999" }]);
});

test("mysql: a list past the packet limit is one short line, and the transaction lives on", async () => {
  const emails = Array.from({ length: 20_000 }, (_, i) => `${"x".repeat(1000)}${i}@example.org`);
  await knexOnServer("mysql").transaction(async (trx) => {
    const query = () => whereInList(trx.from(trx.raw("(SELECT 'a' AS email) AS t")), "email", emails);
    const message = expect.stringMatching(/^.{0,100}max_allowed_packet.{0,100}$/);
    await expect(query()).rejects.toMatchObject({ message });
    await expect(query().stream().toArray()).rejects.toMatchObject({ message });
    await expect(textOf(join([{ email: "a" }], query(), { on: "email" }))).rejects.toMatchObject({ message });
    expect((await trx.raw("SELECT 1 AS one"))[0]).toEqual([{ one: 1 }]);
  });
});

test("postgres: a key may be an array column's", async () => {
  const knex = knexOnServer("postgres");
  const rows = () => knex.from(knex.raw("(SELECT 1 AS n, ARRAY[1, 2] AS a) AS t"));
  expect(await whereInList(rows(), ["n", "a"], [[1, "{1,2}"]])).toHaveLength(1);
  expect(await whereInList(rows(), "a", ["{1, 2}"])).toHaveLength(1);
});
