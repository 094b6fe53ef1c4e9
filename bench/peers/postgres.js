// Joins a file of keys to a PostgreSQL table in a Map, after fetching the whole table or sending the keys as one array.
import { readFileSync, writeFileSync } from "node:fs";
import pg from "pg";

const [method, left, url, output] = process.argv.slice(2);
const [header, ...lines] = readFileSync(left, "utf8").trimEnd().split("\n");
const byKey = new Map(lines.map((line) => [line.slice(0, line.indexOf(",")), line]));

const client = new pg.Client(url);
await client.connect();
const where = method === "any" ? " WHERE key = ANY($1)" : "";
const text = `SELECT key, "order", day, amount, quantity, state, note FROM r2${where}`;
const query = client.query(new pg.Query({ text, values: where ? [[...byKey.keys()]] : [], rowMode: "array" }));
const joined = [`${header},order,day,amount,quantity,state,note`];
query.on("row", (row) => {
  const line = byKey.get(row[0]);
  if (line !== undefined) joined.push(`${line},${row.slice(1)}`);
});
await new Promise((resolve, reject) => query.on("end", resolve).on("error", reject));
writeFileSync(output, `${joined.join("\n")}\n`);
await client.end();
