// Checks a join's result as one would in DuckDB: EXCEPT ALL both ways. Exits 1 if the two differ.
import { DuckDBInstance } from "@duckdb/node-api";

const [left, right, result] = process.argv.slice(2, 5).map((path) => `'${path.replaceAll("'", "''")}'`);
const connection = await (await DuckDBInstance.create(":memory:", { preserve_insertion_order: "false" })).connect();
const read = (path) => `read_csv(${path}, header = true, all_varchar = true, delim = ',', quote = '"', escape = '"')`;
const reader = await connection.runAndReadAll(`
  WITH expected AS MATERIALIZED (SELECT * FROM ${read(left)} AS r1 JOIN ${read(right)} AS r2 USING (key)),
    actual AS MATERIALIZED (FROM ${read(result)})
  SELECT count(*) FROM ((FROM expected EXCEPT ALL FROM actual) UNION ALL (FROM actual EXCEPT ALL FROM expected))`);
process.exitCode = Number(reader.getRows()[0][0] > 0n);
