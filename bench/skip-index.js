// What a skip index costs and saves. Indexes are kept in a folder of their own, so that no other section meets one.
import { readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import { agreedRows, ours, peer } from "./join-runners.js";
import { COMMAND, printTable, race, runProcess, showRatio, showRun } from "./measure.js";
import { gzipOf, shardsOf } from "./stream-workloads.js";
import { DATA, discard, generate, scatter, WORKLOADS, writeRows } from "./workloads.js";

const FOLDER = `${DATA}/indexes`;
const INDEXED = ["--index-dir", FOLDER];
const sparse = generate(WORKLOADS.sparse);
const building = (files) => ({ args: [COMMAND, "index", "build", files, "--on", "key", ...INDEXED], cache: FOLDER });

/** R1 with only these keys. */
const keyFile = (name, keys) =>
  writeRows(`${DATA}/keys-${name}.csv`, "key,name,region", keys.length, (index) => `${keys[index]},a,b\n`);
/** The first keys of R1, each of which is in one row of R2 on average. */
const firstKeys = (count) =>
  keyFile(
    count,
    Array.from({ length: count }, (_, index) => scatter(index)),
  );

const rows = [];
async function compare(name, runners, rounds) {
  const { indexed, other } = race(runners, rounds);
  rows.push({
    Case: name,
    Indexed: showRun(indexed),
    Other: showRun(other),
    Gain: showRatio(other.seconds / indexed.seconds),
    "Rows, agreeing": await agreedRows(runners),
  });
}

const { build, join } = race({ join: ours(sparse), build: building(sparse[1]) }, 3);
const { size } = statSync(`${FOLDER}/${readdirSync(FOLDER)[0]}`);
printTable("Building the index of sparse's R2", [
  {
    Building: showRun(build),
    "Over a sparse join": showRatio(build.seconds / join.seconds),
    Size: `${(size / 1e6).toFixed(1)} MB`,
    "Of the file": `${((100 * size) / statSync(sparse[1]).size).toFixed(2)}%`,
  },
]);

const againstDuckDb = (files) => ({ indexed: ours(files, "indexed", ...INDEXED), other: peer("duckdb", files) });
const againstScan = (files) => ({
  indexed: ours(files, "indexed", ...INDEXED),
  other: ours(files, "scan", "--no-index"),
});
await compare("10 keys in sparse, against DuckDB", againstDuckDb([firstKeys(10), sparse[1]]));
for (const count of [10, 100, 200, 300, 1000])
  await compare(
    `${count.toLocaleString("en")} keys in sparse, against \`--no-index\``,
    againstScan([firstKeys(count), sparse[1]]),
  );

const folder = dirname(shardsOf(sparse[1], 200));
const shards = readdirSync(folder)
  .filter((name) => name.endsWith(".csv"))
  .map((name) => `${folder}/${name}`);
for (const shard of shards) gzipOf(shard);
runProcess(building(`${folder}/*.gz`));
const three = keyFile(
  "three",
  [20, 100, 180].map((index) => readFileSync(shards[index], "utf8").split("\n", 2)[1].split(",")[2]),
);
await compare("3 keys in sparse as 200 gzip shards, against `--no-index`", againstScan([three, `${folder}/*.gz`]), 3);

const [, tenfold] = generate({ ...WORKLOADS.sparse, buildRows: 1_000_000, probeRows: 100_000_000 });
runProcess(building(tenfold));
await compare("10 keys in ten times sparse, against DuckDB", againstDuckDb([firstKeys(10), tenfold]), 3);
discard(tenfold);
rmSync(FOLDER, { recursive: true });
printTable("Joins through a skip index", rows);
