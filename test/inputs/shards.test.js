import { chmodSync, renameSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { join } from "bloomjoin";
import { expect, test } from "vitest";
import { Join } from "../../dist/join/join.js";
import { fileOf, folderWith, lines, run, textOf } from "../support/files.js";

const SHARDS = {
  "b.csv.gz": gzipSync("v;ID\nb2;2\n"),
  "a.csv": "id,v\n1,a1\n9,a9\n",
  "c.csv": Buffer.from("\ufeffTitle\n\nv\tid\r\nc1\t1\r\n", "utf16le"),
  "d.csv": "id,v\n",
  "e.csv.gz": gzipSync("id,v\n2,é\n"),
  keys: "id\n1\n2\n",
};

test("shards are read in sorted order, each in its own dialect, with their columns aligned by name", async () => {
  const folder = folderWith(SHARDS);
  const expected = "id,v\n1,a1\n2,b2\n1,c1\n2,é\n";
  expect(run("join keys *.csv* --on id --validate", folder).stdout).toBe(expected);
  const list = Object.keys(SHARDS).slice(0, -1).map(folder.path);
  for (const input of [list, folder.path("{a,b,c,d,e}.*")]) {
    for (const build of ["left", "right"]) {
      expect(await textOf(join(input, folder.path("keys"), { on: "id", how: "semi", build, validate: true }))).toBe(
        expected,
      );
    }
  }
});

test.each([
  [{ "f.csv": "id,other\n1,x\n" }, "id", /f\.csv: its columns are "id", "other", but the first shard's are "id", "v"/],
  [{ "f.csv": "id,v,more\n1,x,y\n" }, "id", /f\.csv: its columns are/],
  [{ "f.csv.gz": gzipSync("id,v\n1,x\n2\n") }, "id", /f\.csv\.gz, line 3/],
  [{}, "1", /b\.csv\.gz: .*give the key by name/],
])("a shard that does not fit is named (%#)", (more, on, message) => {
  expect(run(`join keys *.csv* --on ${on}`, folderWith({ ...SHARDS, ...more }))).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(message),
  });
});

test("a file whose name looks like a glob is that file, and a glob with no match is an error", () => {
  const folder = folderWith({ "[a].csv": "id\n1\n", "a.csv": "id\n2\n" });
  expect(run("join [a].csv [a].csv --on id", folder).stdout).toBe("id\n1\n");
  expect(run("join a.csv *.tsv --on id", folder).stderr).toContain("no file matches");
});

test("a broken link that a glob matches is an error, and one that it does not match is passed over", async () => {
  const folder = folderWith({ "keys.txt": "id\n1\n", "a.csv": "id\n1\n" });
  const joined = () => textOf(join(folder.path("keys.txt"), folder.path("*.csv"), { on: "id" }));
  symlinkSync(folder.path("nowhere"), folder.path("b.log"));
  expect(await joined()).toBe("id\n1\n");
  symlinkSync(folder.path("nowhere"), folder.path("b.csv"));
  await expect(joined()).rejects.toThrow(/b\.csv: no such file/);
});

test("a folder that a glob cannot search is an error", async () => {
  const folder = folderWith({ "a.csv": "id\n1\n" });
  const joined = () => textOf(join(Buffer.from("id\n1\n"), folder.path("*.csv"), { on: "id" }));
  expect(await joined()).toBe("id\n1\n");
  chmodSync(folder.dir, 0);
  // Permissions do not stop root.
  const user = process.geteuid();
  if (user === 0) process.seteuid(65534);
  try {
    await expect(joined()).rejects.toThrow(/cannot look for shards here: permission denied/);
  } finally {
    process.seteuid(user);
    chmodSync(folder.dir, 0o700);
  }
});

test("a shard that is replaced by another of the same size and time is an error", async () => {
  const folder = folderWith({ "keys.txt": "id\n1\n", "a.csv": "id\n1\n", "other.txt": "id\n2\n" });
  for (const name of ["a.csv", "other.txt"]) utimesSync(folder.path(name), 1000, 1000);
  let replaced = false;
  const onProgress = () => {
    if (!replaced) renameSync(folder.path("other.txt"), folder.path("a.csv"));
    replaced = true;
  };
  const result = join(folder.path("keys.txt"), folder.path("*.csv"), { on: "id", build: "left", onProgress });
  await expect(textOf(result)).rejects.toThrow(/a\.csv: the file changed/);
});

test("a missing name in a list, an output among the shards, and a shard that changes are errors", async () => {
  const folder = folderWith({ "a.csv": "id\n1\n", "b.csv": "id\n2\n", keys: "id\n1\n" });
  expect(run("join {a,typo}.csv keys --on id", folder).stderr).toContain("typo.csv: no such file");
  expect(run("join *.csv keys --on id -o b.csv", folder).stderr).toContain("would write over b.csv");
  const onProgress = ({ phase }) => phase === "probe" && writeFileSync(folder.path("b.csv"), "id\n22\n");
  await expect(
    textOf(join(folder.path("*.csv"), folder.path("keys"), { on: "id", build: "left", onProgress })),
  ).rejects.toThrow(/b.csv: the file changed/);
});

test("shards with no header must be as wide as each other, unless they are empty", async () => {
  const make = (more) =>
    textOf(
      join(folderWith({ a: gzipSync(""), b: "1,x\n", c: "", ...more }).path("*"), fileOf("1\n"), {
        on: 1,
        header: false,
      }),
    );
  expect(await make({ d: "1,y\n" })).toBe("1,x\n1,y\n");
  await expect(make({ d: "1,y,z\n" })).rejects.toThrow(/d: its columns are/);
});

test("threads never change a byte, over many plain and compressed shards", async () => {
  const shard = (number) => `id,v\n${lines(300, (i) => `${i % 50},${number}-${i}`)}`;
  const folder = folderWith(
    Object.fromEntries(Array.from({ length: 40 }, (_, i) => [`${100 + i}`, i % 5 ? gzipSync(shard(i)) : shard(i)])),
  );
  const make = (threads) =>
    textOf(
      new Join(
        folder.path("*"),
        fileOf("id\n7\n"),
        { on: "id", how: "left", build: "right", threads },
        { chunkBytes: 500, rangeBytes: 700, waitingBytes: 9000, bytesPerWorker: 1 },
      ),
    );
  const expected = `id,v\n${Array.from({ length: 40 }, (_, i) => shard(i).slice("id,v\n".length)).join("")}`;
  expect([await make(1), await make(3)].map((text) => text === expected)).toEqual([true, true]);
});

test("a shard with the first one's header is still read by its own rows", async () => {
  const shards = {
    a: "id,v\n1,a\n",
    b: "id,v\n1,b,,\n1,c,,\n",
    c: "id,v\n",
    d: 'id,v\n\n1,"d\n"\r\n',
    e: Buffer.from("id,v\n1,\xe9\n", "latin1"),
  };
  const read = (more) =>
    textOf(join(folderWith({ ...shards, ...more }).path("*"), fileOf("id\n1\n"), { on: "id", build: "right" }));
  expect(await read()).toBe('id,v\n1,a\n1,b\n1,c\n1,"d\n"\n1,é\n');
  await expect(read({ f: "id,v\n1,f\n1,g,h\n" })).rejects.toMatchObject({
    line: 3,
    input: expect.stringMatching(/f$/),
  });
});
