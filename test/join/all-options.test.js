import { expect, test } from "vitest";
import { checkAllOptions, INPUTS_WITHOUT_DATABASE } from "../support/all-options.js";
import { databaseWith, knexOn } from "../support/sqlite.js";

test("every combination of options and kinds of input equals the Map join", async () => {
  const db = databaseWith("");
  const knex = knexOn(db.name);
  let tables = 0;
  const store = (rows, index = "") => {
    const name = `t${tables++}`;
    db.exec(`CREATE TABLE ${name} (k TEXT COLLATE NOCASE, j TEXT, v TEXT); ${index.replaceAll("$", name)}`);
    const insert = db.prepare(`INSERT INTO ${name} VALUES (nullif(?, ''), ?, ?)`);
    for (const row of rows) insert.run(row);
    return name;
  };
  const inputs = {
    ...INPUTS_WITHOUT_DATABASE,
    table: (rows) => `sqlite:${db.name}#${store(rows)}`,
    query: (rows) => ({ query: knex(store(rows)).whereNot("v", "") }),
    indexed: (rows) => ({ query: knex(store(rows, "CREATE INDEX $_k ON $ (k)")).select("k", "j", "v") }),
  };
  const plans = await checkAllOptions({ buildInputs: inputs, probeInputs: inputs, seed: 13, numRuns: 500 });
  expect(plans).toEqual(["filter", "keys", "none"]);
}, 180_000);
