import { SplitBlockFilter } from "bloomjoin/filters";
import { extendKnex, whereInList, whereMayBeIn } from "bloomjoin/knex";
import { expect, test } from "vitest";
import { databaseWith, knexOn, series } from "../support/sqlite.js";

const ORDERS = `CREATE TABLE orders (id INTEGER, who TEXT); INSERT INTO orders ${series(3000, "i, 'w' || (i % 1000)")};`;
test("whereInList takes more keys than whereIn can, of every type", async () => {
  const knex = knexOn(databaseWith(`${ORDERS} INSERT INTO orders VALUES (9007199254740993, x'01'), (NULL, '7')`).name);
  const many = Array.from({ length: 100_000 }, (_, i) => 3 * i);
  expect(await whereInList(knex("orders"), "orders.id", many).count({ n: "*" })).toEqual([{ n: 1000 }]);
  const count = async (columns, keys) => (await whereInList(knex("orders"), columns, keys)).length;
  expect([
    await count("id", ["5", 9007199254740993n, 2 ** 53, null]),
    await count("who", [Buffer.of(1), 7n, "'"]),
    await count("id", []),
  ]).toEqual([2, 2, 0]);
  expect(
    await count(
      ["id", "who"],
      [
        [1001, "w1"],
        [2, "w3"],
      ],
    ),
  ).toBe(1);
});

test("whereInList binds a number as whereIn does", async () => {
  const knex = knexOn(databaseWith("CREATE TABLE t (k TEXT)").name);
  await knex("t").insert({ k: 8 });
  expect(await whereInList(knex("t"), "k", [8])).toEqual([{ k: "8.0" }]);
});

test("whereMayBeIn filters inside SQLite, in clones, subqueries and transactions, and may be registered twice", async () => {
  const knex = knexOn(databaseWith(ORDERS).name);
  const filter = new SplitBlockFilter({ capacity: 100 });
  filter.addAll([5, "6"]);
  extendKnex(knex);
  extendKnex(knex);
  await knex.transaction(async (trx) => {
    expect(
      await trx("orders").whereIn("id", knex("orders").select("id").whereMayBeIn("id", filter).clone()).pluck("who"),
    ).toEqual(["w5", "w6"]);
  });
  expect(await whereMayBeIn(knex("orders"), "id", filter).whereInList("who", ["w6"]).pluck("id")).toEqual([6]);
});
