import { expect, test } from "vitest";
import { folderWith, run } from "../support/files.js";
import { databaseWith, series } from "../support/sqlite.js";

const USERS = `CREATE TABLE users (email TEXT PRIMARY KEY, n); INSERT INTO users ${series(500, "'u' || i, i")};`;

test("the guard commands", () => {
  const db = databaseWith(`${USERS} INSERT INTO users VALUES ('a,b', 9007199254740993), ('c', 2.0)`);
  const guard = (args, input) => run(["guard", args[0], db.name, ...args.slice(1)], { input });
  for (const column of ["email", "n"]) expect(guard(["create", "users", column]).status).toBe(0);
  expect(guard(["lookup", "users", "email", "--stats", "a,b", "nobody"])).toMatchObject({
    stdout: 'email,n\n"a,b",9007199254740993\n',
    stderr: expect.stringContaining("1 skipped"),
  });
  expect(guard(["lookup", "users", "n"], "7\r\n2.0\r\n").stdout).toBe("email,n\nu7,7\nu2,2\nc,2.0\n");
  expect([
    guard(["rebuild", "users", "n"]).status,
    guard(["drop", "users", "n"]).status,
    guard(["drop", "users", "n"]).status,
  ]).toEqual([0, 0, 2]);
  expect(guard(["list"]).stdout).toMatch(/^table,columns,fpr,bytes\nusers,email,0.01,\d+\n$/);
  expect(run("guard list absent.db", folderWith())).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("absent.db: no such file"),
  });
  expect(run("guard list text.db", folderWith({ "text.db": "id\n1\n".repeat(50) })).stderr).toContain(
    "not a SQLite database",
  );
});
