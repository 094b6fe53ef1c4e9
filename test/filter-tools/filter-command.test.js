import { readdirSync, readFileSync } from "node:fs";
import { join } from "bloomjoin";
import { loadFilter, SplitBlockFilter } from "bloomjoin/filters";
import { expect, test } from "vitest";
import { Join } from "../../dist/join/join.js";
import { fileOf, folderWith, lines, run, start, textOf } from "../support/files.js";
import { hits, keys, MAKERS, VARIETIES } from "../support/filters.js";

const files = {
  "keys.csv": "id,part\nann,1\nbob,2\n,3\n",
  "big.csv": 'who;part;note\nBOB;2;"x;y"\nann;9;z\ncy;1;w\n;1;v\n',
  "weights.csv": "key,frequency,likelihood\ncy,900,0.01\n",
};

test.each(Object.keys(MAKERS))("build, check and apply with a %s filter", (kind) => {
  const folder = folderWith(files);
  const weights = kind === "weighted" ? " --weights weights.csv" : "";
  const built = run(`filter build keys.csv --on id -o f --kind ${kind} --fpr 0.00001 --ignore-case${weights}`, folder);
  expect(built).toMatchObject({ status: 0, stderr: expect.stringContaining("1 row whose key is empty") });
  expect(run("filter check f ANN cy", folder).stdout).toBe("ANN\tmaybe\ncy\tno\n");
  expect(run("filter apply f big.csv --on who", folder).stdout).toBe('who;part;note\nBOB;2;"x;y"\nann;9;z\n');
});

test("add, remove, clear and info", () => {
  const folder = folderWith(files);
  run("filter build keys.csv --on id -o f --kind counting --hash fnv --capacity 20", folder);
  run("filter add f", { ...folder, input: Buffer.from("\ufeffcé\r\ndi\r\n", "utf16le") });
  expect(run("filter remove f ann zed", folder).stderr).toContain('"zed" is not in the filter');
  expect(run("filter check f -", { ...folder, input: "ann\ncé\ndi" }).stdout).toBe("ann\tno\ncé\tmaybe\ndi\tmaybe\n");
  const info = JSON.parse(run("filter info f --json --cells", folder).stdout);
  expect(info).toMatchObject({ kind: "counting", hash: "fnv", keysAdded: 3, hashes: 7, bits: 768 });
  expect([...info.cells[0]].reduce((sum, digit) => sum + Number(digit), 0)).toBe(21);
  run("filter clear f", folder);
  expect(run("filter info f --cells", folder).stdout).toMatch(/0 added.*00000000 00000000/s);
});

test("spaces around a listed key are kept, with a notice", () => {
  const folder = folderWith(files);
  run("filter build keys.csv --on id -o f", folder);
  expect(run("filter check f", { ...folder, input: "ann \n  \n" })).toMatchObject({
    stdout: "ann \tno\n",
    stderr: expect.stringContaining("spaces around"),
  });
});

test("writers at once lose none of each other's keys", async () => {
  const folder = folderWith(files);
  run("filter build keys.csv --on id -o f --capacity 3000000", folder);
  await Promise.all(keys("k", 4).map((key) => start(`filter add f ${key}`, folder).ended));
  expect(hits(loadFilter(readFileSync(folder.path("f"))), keys("k", 4))).toBe(4);
});

test("composite keys, and merging", () => {
  const folder = folderWith(files);
  run("filter build keys.csv --on id,part -o a --capacity 100", folder);
  run("filter build big.csv --on who,part -o b --capacity 100 --compress", folder);
  run("filter merge a b -o both", folder);
  expect(run("filter check both ann,1 cy,1 cy,2", folder).stdout).toBe("ann,1\tmaybe\ncy,1\tmaybe\ncy,2\tno\n");
  expect(run("filter apply both big.csv --on who", folder)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining("2 columns"),
  });
});

test.each([
  ["filter check keys.csv a", "not a bloomjoin filter"],
  ["filter remove f ann", "--kind counting"],
  ["filter apply f big.csv --on who --trim", "no matching options"],
  ["filter build keys.csv --on id -o g --kind weighted", "--weights"],
  ["filter build keys.csv --on id -o g --weights keys.csv", '"frequency"'],
  ["filter build keys.csv --on id -o g --kind split-block --hash md5", "xxh64"],
])("%s exits 2", (args, message) => {
  const folder = folderWith({ ...files, f: new SplitBlockFilter({ capacity: 9 }).toBytes() });
  expect(run(args, folder)).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
});

test("size", () => {
  expect(run("filter size --keys 20 --fpr 0.05").stdout).toMatch(/classic +125 bits.*k = 4/);
});

const inputs = () => [
  fileOf(`id,a\n${lines(100, (i) => `k${i},x`)}`),
  fileOf(`id,b\n${lines(1000, (i) => `k${3 * i},y`)}`),
];
const JOINED = `id,a,b\n${lines(34, (i) => `k${3 * i},x,y`)}`;

test.each(["xxh64", "fnv", "murmur3", "md5", "random"])(
  "a join through a classic %s filter gives the same rows",
  async (hash) => {
    const result = new Join(
      ...inputs(),
      { on: "id", hash, fpr: 0.1, threads: 2 },
      { rangeBytes: 50, threadedBytes: 1 },
    );
    expect(await textOf(result)).toBe(JOINED);
    expect(result.stats.filter).toMatchObject({ kind: "classic", hash });
    expect(result.stats.probe.discarded).toBeGreaterThan(750);
  },
);

test.each(VARIETIES.filter(([, hash]) => hash === "xxh64"))(
  "a join takes a ready %s filter, unless it lacks a key",
  async (_kind, _hash, make) => {
    const filter = make({ capacity: 100 });
    filter.addAll(keys("k", 99));
    await expect(textOf(join(...inputs(), { on: "id", build: "left", filter }))).rejects.toThrow(
      /denies the keys of 1 row/,
    );
    filter.add("k99");
    expect(await textOf(join(...inputs(), { on: "id", build: "left", filter }))).toBe(JOINED);
    expect(() => join(...inputs(), { on: "id", build: "left", filter, trim: true })).toThrow(/keyOptions/);
  },
);

test("the experiment covers every kind and hash, and writes its plots", () => {
  const folder = folderWith();
  const { stdout } = run("experiment --keys 300 -o out", folder);
  expect(stdout.trimEnd().split("\n").length).toBe(1 + 3 * VARIETIES.length);
  expect(readdirSync(folder.path("out")).filter((name) => /\.(csv|svg)$/.test(name)).length).toBe(8);
  expect(folder.read("out/weighted-zipf.svg")).toMatch(/^<svg.*<circle/s);
});
