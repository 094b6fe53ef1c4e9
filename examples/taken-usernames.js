// Most names that people try are free. A counting filter says so without the database, and follows deleted accounts.
import assert from "node:assert/strict";
import Database from "better-sqlite3";
import { CountingFilter } from "bloomjoin/filters";

const db = new Database(":memory:").exec("CREATE TABLE users (name TEXT PRIMARY KEY COLLATE NOCASE)");
const taken = new CountingFilter({ capacity: 100_000, keyOptions: { ignoreCase: true } });

function isTaken(name) {
  return taken.mayContain(name) && db.prepare("SELECT 1 FROM users WHERE name = ?").get(name) !== undefined;
}

function register(name) {
  db.prepare("INSERT INTO users VALUES (?)").run(name);
  taken.add(name);
}

function unregister(name) {
  // Remove only what was really there: removing a false positive could hide another name.
  if (db.prepare("DELETE FROM users WHERE name = ?").run(name).changes > 0) taken.remove(name);
}

register("Kestrel");
assert.equal(isTaken("kestrel"), true);
assert.equal(isTaken("juniper"), false);
unregister("KESTREL");
assert.equal(isTaken("kestrel"), false);
console.log("kestrel was taken, and is free again");
