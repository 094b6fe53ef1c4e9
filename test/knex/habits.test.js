import { join } from "bloomjoin";
import { createGuard, dropGuard, listGuards, openGuard } from "bloomjoin/knex";
import { expect, test } from "vitest";
import { listOf } from "../support/files.js";
import { checkNamesAndValues, checkObjection, checkReplaceNotice, SNAKE_CASE } from "../support/knex-habits.js";
import { databaseWith, knexOn } from "../support/sqlite.js";

const knexWith = (sql, config) => knexOn(databaseWith(sql).name, config);

test("the application's names work, and values are knex's", () => checkNamesAndValues(knexWith("", SNAKE_CASE)));
test("Objection's queries are accepted", () => checkObjection(knexWith("")));
test("replacing a table says what went with it", () =>
  checkReplaceNotice(knexWith(""), "CREATE TRIGGER noted AFTER UPDATE ON replaced BEGIN SELECT 1; END"));

test("a name that the database has wins over the mapped one", async () => {
  const knex = knexWith('CREATE TABLE user_rows (email_addr); CREATE TABLE "oldRows" ("fullName")', SNAKE_CASE);
  await knex("userRows").insert({ emailAddr: "a" });
  expect(await (await createGuard(knex, "userRows", "emailAddr")).find("a")).toEqual([{ emailAddr: "a" }]);
  expect(await openGuard(knex, "user_rows", "email_addr")).toMatchObject({
    table: "user_rows",
    columns: ["email_addr"],
  });
  expect(await createGuard(knex, "oldRows", "fullName")).toMatchObject({ table: "oldRows", columns: ["fullName"] });
  expect(await dropGuard(knex, "userRows", "emailAddr")).toBe(true);

  const self = (rows) => join(rows, rows, { on: 1, how: "semi" });
  await self([{ fullName: "b" }]).toTable("oldRows", { knex, ifExists: "append" });
  expect(await knex.raw('SELECT count(*) AS n FROM "oldRows"')).toEqual([{ n: 1 }]);
  await self([{ "Unit Price": 1, unitCount: 2 }]).toTable("prices", { knex });
  expect((await knex.raw("SELECT name FROM pragma_table_info('prices')")).map(({ name }) => name)).toEqual([
    "Unit Price",
    "unit_count",
  ]);
});

test("a guard follows its table to a new name, unless another table takes the old one", async () => {
  const knex = knexWith("CREATE TABLE users (email TEXT UNIQUE)");
  const tables = async () => (await listGuards(knex)).map(({ table }) => table);
  await createGuard(knex, "users", "email");
  await knex.schema.renameTable("users", "people");
  await knex("people").insert({ email: "a" });
  expect(await tables()).toEqual(["people"]);
  const guard = await createGuard(knex, "people", "email");
  expect([await guard.hasEach(["a", "b"]), guard.stats]).toMatchObject([[true, false], { skipped: 1, rebuilds: 0 }]);

  await knex.schema.renameTable("people", "old").createTable("people", (table) => table.text("email"));
  await knex("people").insert({ email: "b" });
  expect([await tables(), await guard.hasEach(["a", "b"])]).toEqual([["people"], [false, true]]);
  await knex.schema.dropTable("old").dropTable("people");
  expect([await tables(), await dropGuard(knex, "people", "email")]).toEqual([[], true]);
});

test.each([
  [new Date(), "datetime", /milliseconds; give date.getTime/],
  [7, "text", /7 becomes 7.0.*numeric/],
  [true, "boolean", /as 1 or 0/],
  [7, "integer", /^$/],
])("a notice explains how knex stored %s in a column of %s", async (k, type, notice) => {
  const knex = knexWith(`CREATE TABLE t (k ${type})`);
  await knex("t").insert({ k });
  for (const values of ["text", "original"]) {
    const notices = [];
    await listOf(join([{ k }], knex("t"), { on: "k", onNotice: (text) => notices.push(text) }).rows({ values }));
    expect(notices.filter((text) => text.includes("knex")).join()).toMatch(notice);
  }
});
