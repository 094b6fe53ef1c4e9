// An application that has a knex instance already adds a guard, and joins a list of its own to a table.
import assert from "node:assert/strict";
import { join } from "bloomjoin";
import { createGuard, extendKnex } from "bloomjoin/knex";
import Knex from "knex";

const knex = Knex({ client: "better-sqlite3", connection: { filename: ":memory:" }, useNullAsDefault: true });
await knex.schema.createTable("users", (table) => {
  table.increments();
  table.text("email").unique();
});
await knex.batchInsert(
  "users",
  Array.from({ length: 5000 }, (_, i) => ({ email: `user${i}@example.org` })),
  500,
);

const emails = await createGuard(knex, "users", "email");
assert.equal(await emails.has("nobody@example.org"), false);
await knex("users").insert({ email: "nobody@example.org" });
assert.deepEqual(await emails.find("nobody@example.org"), [{ id: 5001, email: "nobody@example.org" }]);
console.log(emails.stats);

extendKnex(knex);
const evenIds = Array.from({ length: 100_000 }, (_, i) => 2 * i);
assert.equal((await knex("users").whereInList("id", evenIds)).length, 2500);

const bounced = [{ email: "user7@example.org", reason: "mailbox full" }];
await join(bounced, knex("users"), { on: "email", build: "left" }).toTable("bounces", { knex });
assert.deepEqual(await knex("bounces"), [{ ...bounced[0], id: "8" }]);

await knex.destroy();
