// A million text keys against a PostgreSQL table of three million rows, 1% of which match, over loopback.
import { execFile } from "node:child_process";
import { createHash } from "node:crypto";
import { once } from "node:events";
import { connect, createServer } from "node:net";
import { promisify } from "node:util";
import pg from "pg";
import { startPostgres } from "../test/services/servers.js";
import { agreedRows, ours } from "./join-runners.js";
import { ENVIRONMENT, here, printTable, race, showRatio, showRun } from "./measure.js";
import { DATA, writeRows } from "./workloads.js";

const KEYS = 1_000_000;
const keys = writeRows(
  `${DATA}/md5-r1.csv`,
  "key,name,region",
  KEYS,
  (index) => `${createHash("md5").update(String(index)).digest("hex")},name ${index},north\n`,
);

const runnersAt = (url) => ({
  bloomjoin: ours([keys, `${url}#r2`]),
  ...Object.fromEntries(
    ["fetch", "any"].map((method) => {
      const output = `${DATA}/out-${method}.csv`;
      return [method, { args: [here("peers/postgres.js"), method, keys, url, output], output }];
    }),
  ),
});

/** The bytes that cross the wire both ways, counted by a relay in a run of its own. */
async function bytesMoved(url, name) {
  const sockets = [];
  const relay = createServer(
    (socket) =>
      sockets.push(socket.on("error", () => {})) &&
      socket.pipe(connect(new URL(url).port, "127.0.0.1").on("error", () => {})).pipe(socket),
  );
  await once(relay.listen(0, "127.0.0.1"), "listening");
  const relayed = Object.assign(new URL(url), { port: relay.address().port }).href;
  await promisify(execFile)(process.execPath, runnersAt(relayed)[name].args, { env: ENVIRONMENT });
  relay.close();
  return sockets.reduce((sum, socket) => sum + socket.bytesRead + socket.bytesWritten, 0);
}

const server = await startPostgres();
try {
  const client = new pg.Client(server.url);
  await client.connect();
  await client.query(`CREATE TABLE r2 AS SELECT 'SO-' || i AS "order", '2025-03-' || 10 + i % 18 AS day,
    md5((CASE WHEN i % 100 = 0 THEN i * 7919::bigint % ${KEYS} ELSE ${KEYS} + i END)::text) AS key,
    (i % 99991 / 100.0)::numeric(7, 2) AS amount, i % 999 AS quantity, 'shipped' AS state, 'amber birch cedar ' || i % 1000 AS note
    FROM generate_series(1, 3000000) AS i`);
  await client.query("VACUUM ANALYZE r2");
  await client.query("CHECKPOINT");
  await client.end();

  const runners = runnersAt(server.url);
  const results = race(runners, 3);
  const rows = await agreedRows(runners);
  const table = [];
  for (const [name, label] of [
    ["bloomjoin", "bloomjoin"],
    ["fetch", "Fetch the table"],
    ["any", "`= ANY($1)`"],
  ]) {
    const moved = `${((await bytesMoved(server.url, name)) / 1e6).toFixed(1)} MB`;
    table.push({
      Method: label,
      Run: showRun(results[name]),
      "Against bloomjoin": showRatio(results[name].seconds / results.bloomjoin.seconds),
      "Bytes moved": moved,
    });
  }
  printTable(`PostgreSQL: ${rows.toLocaleString("en")} rows, all agreeing`, table);
} finally {
  await server.stop();
}
