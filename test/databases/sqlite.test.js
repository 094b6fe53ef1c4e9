import { existsSync } from "node:fs";
import { join, validate } from "bloomjoin";
import { expect, test } from "vitest";
import { fileOf, folderWith, listOf, run, textOf } from "../support/files.js";
import { KINDS } from "../support/oracle.js";
import { databaseWith, knexOn, series } from "../support/sqlite.js";

const ORDERS = `CREATE TABLE orders (id INTEGER, who TEXT); INSERT INTO orders ${series(3000, "i, 'w' || (i % 1000)")};`;
const address = (db, table) => `sqlite:${db.name}#${table}`;

test.each(["", "CREATE INDEX i ON t (k)"])("typed values are compared and written as text: %j", async (index) => {
  const typed = `(7, 'int'), (7.0, 'real'), ('07', 'text'), (9007199254740993, 'big'), (x'00ff', 'blob'), (NULL, 'null'), (0.1 + 0.2, 'sum'), ('a,"' || char(0, 10), 'odd')`;
  const db = databaseWith(
    `CREATE TABLE t (k, v); INSERT INTO t VALUES ${typed}; INSERT INTO t ${series(100, "-i, NULL")}; ${index}`,
  );
  for (const [id, v] of [
    ["7", "int"],
    ["7.0", "real"],
    ["07", "text"],
    ["9007199254740993", "big"],
    ["\\x00ff", "blob"],
    [String(0.1 + 0.2), "sum"],
    ['a,"\0\n', "odd"],
    ["-1", ""],
  ]) {
    const result = join([{ id }, { id: "" }], address(db, "t"), {
      leftOn: "id",
      rightOn: "k",
      build: "left",
      validate: true,
    });
    expect(await listOf(result.rows())).toEqual([[id, v]]);
    expect(result.stats.pushdown.plan).toBe(index && !id.includes(".") ? "keys" : "filter");
    expect(result.stats.probe.rows).toBeLessThanOrEqual(2);
  }
});

test.each(KINDS)("a %s join of two queries on one pooled connection is valid", async (how) => {
  const knex = knexOn(databaseWith(`${ORDERS} CREATE INDEX i ON orders (who)`).name);
  for (const options of [
    { build: "left" },
    { build: "right" },
    { build: "left", ignoreCase: true, on: ["who", "id"] },
  ]) {
    const [few, all] = [
      knex("orders").where("id", "<", 20).orWhere("id", 1500),
      knex("orders").whereNot("id", 3).orderBy("id", "desc"),
    ];
    expect(
      await join(few, all, { on: "who", how, validate: true, ...options }).toFile(folderWith().path("out.csv")),
    ).toMatchObject({ validated: true });
  }
});

test("a query keeps its order and its repeated column names", async () => {
  const knex = knexOn(databaseWith(ORDERS).name);
  const result = join(fileOf("who\nw5\n"), knex.raw("SELECT who, id, ? AS id FROM orders ORDER BY 2 DESC;", ["x"]), {
    on: "who",
  });
  expect(await textOf(result)).toBe("who,id,id\nw5,2005,x\nw5,1005,x\nw5,5,x\n");
});

test("a table really streams, and its connection comes back when the reader leaves", async () => {
  const knex = knexOn(":memory:");
  const endless = knex.raw("WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT i % 2 AS id FROM n");
  for await (const row of join(fileOf("id\n1\n"), endless, { on: "id" }).rows()) if (row) break;
  expect(await knex.raw("SELECT 1 AS one")).toEqual([{ one: 1 }]);
});

test("the command joins tables, and validation reads them", async () => {
  const db = databaseWith(ORDERS);
  const folder = folderWith({ "ids.csv": "id\n5\n", "twice.csv": "id,t,T\n5,a,b\n" });
  const done = run(
    ["join", "ids.csv", address(db, "orders"), "--on", "id", "-o", "sqlite:new.db#joined", "--stats"],
    folder,
  );
  expect(done.stderr).toMatch(/pushed down +filter/);
  const result = `sqlite:${folder.path("new.db")}#joined`;
  expect(await validate(folder.path("ids.csv"), address(db, "orders"), result, { on: "id" })).toMatchObject({
    ok: true,
    actualRows: 1,
  });
  for (const [args, message] of [
    [["ids.csv", address(db, "absent")], "no such table"],
    [["ids.csv", "sqlite:absent.db#t"], "no such file"],
    [["ids.csv", "sqlite:absent.db"], "PATH#TABLE"],
    [["ids.csv", "twice.csv", "-o", "sqlite:absent.db#t"], 'two columns named "T"'],
  ]) {
    expect(run(["join", ...args, "--on", "id"], folder)).toMatchObject({
      status: 2,
      stderr: expect.stringContaining(message),
    });
  }
  expect(existsSync(folder.path("absent.db"))).toBe(false);
});

test("text that is not UTF-8 is an error, and not quietly replaced", async () => {
  const db = databaseWith("CREATE TABLE t (id, v); INSERT INTO t VALUES (1, CAST(x'e9' AS TEXT))");
  await expect(textOf(join(fileOf("id\n1\n"), address(db, "t"), { on: "id" }))).rejects.toThrow(/not valid UTF-8/);
});

test("a join of CSV files never loads knex", () => {
  const folder = folderWith({
    "a.csv": "id\n1\n",
    "spy.cjs": 'process.on("exit", () => console.error(Object.keys(require.cache).join()))',
  });
  const { stderr } = run("join a.csv a.csv --on id --validate", {
    ...folder,
    env: { NODE_OPTIONS: "--require ./spy.cjs" },
  });
  expect(stderr).toContain("node_modules/better-sqlite3");
  expect(stderr).not.toContain("node_modules/knex");
});

test.each(["xxh64", "fnv"])("a %s filter reaches SQLite with its key options", async (hash) => {
  const db = databaseWith("CREATE TABLE t (k); INSERT INTO t VALUES ('ADA'), (' bo'), ('07'), ('other')");
  const options = { on: "k", build: "left", hash, ignoreCase: true, trim: true, numeric: true };
  expect(await textOf(join(fileOf("k\nAda\nbo\n7\n"), address(db, "t"), options))).toBe("k\nAda\nbo\n7\n");
});

test("a table or a query gets the notices that a file gets", async () => {
  const db = databaseWith("CREATE TABLE t (k); INSERT INTO t VALUES ('ADA'), ('Bo')");
  const noticesOf = async (keys, right, build) => {
    const notices = [];
    await textOf(join(fileOf(keys), right, { on: "k", build, onNotice: (text) => notices.push(text) }));
    return notices.map((text) => text.replace(/\S*\/\S+|the right input/g, "INPUT"));
  };
  for (const keys of ["k\nAda\nbo\n", "k\nAda\nBo\n"]) {
    for (const build of ["left", "right"]) {
      const expected = await noticesOf(keys, fileOf("k\nADA\nBo\n"), build);
      expect(expected.join()).toContain("`ignoreCase: true`");
      for (const table of [address(db, "t"), knexOn(db.name)("t").select("k")])
        expect(await noticesOf(keys, table, build)).toEqual(expected);
    }
  }
});

test("a transaction that has ended is refused, as an input and as an output", async () => {
  const knex = knexOn(databaseWith(ORDERS).name);
  const trx = await knex.transaction();
  await trx.commit();
  await expect(join([{ id: 1 }], [{ id: 1 }], { on: "id" }).toTable("out", { knex: trx })).rejects.toThrow(
    /already complete/,
  );
  for (const query of [trx("orders"), knex("orders").transacting(trx)])
    await expect(textOf(join([{ id: 1 }], query, { on: "id" }))).rejects.toThrow(/already complete/);
});

test("a query runs on the connection that it names", async () => {
  const query = knexOn(":memory:")("orders").connection(databaseWith(ORDERS));
  expect(await textOf(join([{ id: 5 }], query, { on: "id" }))).toBe("id,who\n5,w5\n");
});

test("another of knex's clients is refused, with the one to use", async () => {
  const knex = knexOn(":memory:");
  const other = knex.queryBuilder().from("t");
  other.client = Object.assign(Object.create(knex.client), { driverName: "mariadb" });
  await expect(textOf(join([{ id: 1 }], other, { on: "id" }))).rejects.toThrow(/not "mariadb"; client: "mysql2"/);
});
