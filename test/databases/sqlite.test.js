import { existsSync } from "node:fs";
import { join, validate } from "bloomjoin";
import { SplitBlockFilter } from "bloomjoin/filters";
import { extendKnex, whereInList, whereMayBeIn } from "bloomjoin/knex";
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

test("the output may be a table, which is never written over unasked", async () => {
  const db = databaseWith(ORDERS);
  const knex = knexOn(db.name);
  const make = () => join(fileOf('id,"a""; x.?"\n7,\n8,007\n'), knex("orders"), { on: "id" });
  const rows = [
    ["7", null, "w7"],
    ["8", "007", "w8"],
  ];
  const stored = (table) => db.prepare(`SELECT * FROM ${table}`).raw().all();
  await make().toTable("out", { knex });
  await expect(make().toTable("OUT", { knex })).rejects.toThrow(/exists already/);
  await make().toTable(address(db, "out"), { ifExists: "append" });
  expect(stored("out")).toEqual([...rows, ...rows]);
  await make().toTable("orders", { knex, ifExists: "replace" });
  expect(stored("orders")).toEqual(rows);
});

test("a write that fails half way leaves the table as it was", async () => {
  const db = databaseWith("CREATE TABLE out (id CHECK (id != '2')); INSERT INTO out VALUES ('0')");
  const ids = fileOf("id\n1\n2\n");
  await expect(join(ids, ids, { on: "id" }).toTable(address(db, "out"), { ifExists: "append" })).rejects.toMatchObject({
    name: "OutputError",
  });
  await expect(
    join(ids, fileOf("id\n1\n2,3\n"), { on: "id" }).toTable(address(db, "out"), { ifExists: "replace" }),
  ).rejects.toThrow(/line 3/);
  expect(db.prepare("SELECT id FROM out").pluck().all()).toEqual(["0"]);
});

test("a table that another refers to is not replaced, since that would empty the other", async () => {
  const db = databaseWith(
    "CREATE TABLE p (id PRIMARY KEY); CREATE TABLE c (id REFERENCES P ON DELETE CASCADE); INSERT INTO p VALUES (1); INSERT INTO c VALUES (1)",
  );
  await expect(
    join([{ id: 2 }], [{ id: 2 }], { on: "id" }).toTable(address(db, "p"), { ifExists: "replace" }),
  ).rejects.toThrow(/foreign keys/);
  expect(db.prepare("SELECT id FROM c").pluck().all()).toEqual([1]);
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
      expect(expected.join()).toContain("--ignore-case");
      for (const table of [address(db, "t"), knexOn(db.name)("t").select("k")])
        expect(await noticesOf(keys, table, build)).toEqual(expected);
    }
  }
});

test("bytes that are appended to a BLOB column are stored as bytes", async () => {
  const db = databaseWith(
    "CREATE TABLE t (id, b); INSERT INTO t VALUES (1, x'01ff'), (1, x''), (1, 'text'); CREATE TABLE out (id TEXT, B BLOB)",
  );
  await join([{ id: 1 }], address(db, "t"), { on: "id", build: "left" }).toTable(address(db, "out"), {
    ifExists: "append",
  });
  expect(db.prepare("SELECT b FROM out").pluck().all()).toEqual([Buffer.of(1, 255), Buffer.of(), "text"]);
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
