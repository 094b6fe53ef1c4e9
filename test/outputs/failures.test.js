import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { Join } from "../../dist/join/join.js";
import { COMMAND, folderWith, lines, listOf, ROOT, run, start } from "../support/files.js";

const BIG = `id,b\n${lines(200_000, (i) => `1,row ${i}`)}`;
const files = { "l.csv": "id,a\n1,x\n", "big.csv": BIG };
const shell = (script, { dir }) =>
  spawnSync("bash", ["-c", `bloomjoin() { "$0" "${COMMAND}" "$@"; }; ${script}`, process.execPath], {
    cwd: dir,
    encoding: "utf8",
  });

test("a closed pipe ends the join quietly", () => {
  const done = shell("set -o pipefail; bloomjoin join l.csv big.csv --on id | head -1", folderWith(files));
  expect(done).toMatchObject({ status: 0, stdout: "id,a,b\n", stderr: "" });
});

test.skipIf(!existsSync("/dev/full"))("a full disk is named", () => {
  for (const output of ["-o /dev/full", "> /dev/full"]) {
    expect(shell(`bloomjoin join l.csv big.csv --on id ${output}`, folderWith(files))).toMatchObject({
      status: 2,
      stderr: expect.stringContaining("the disk is full"),
    });
  }
});

test.each([
  ["the output", "l.csv big.csv", /cannot write to out.csv/],
  ["a copy of a stream", "l.csv <(cat big.csv) --build right", /temporary files.*--temp-dir/],
  ["the database", "l.csv big.csv --build right --no-filter --memory 16MB", /temporary files.*--temp-dir/],
])("running out of room for %s leaves nothing behind", (_name, args, message) => {
  const folder = folderWith(files);
  const done = shell(`trap '' XFSZ; ulimit -f 200; bloomjoin join ${args} --on id -o out.csv --temp-dir .`, folder);
  expect(done).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
  expect(readdirSync(folder.dir).sort()).toEqual(["big.csv", "l.csv"]);
});

test.each(["SIGINT", "SIGTERM"])("%s ends a join that waits for input, and leaves nothing behind", async (signal) => {
  const folder = folderWith({ "l.csv": files["l.csv"] });
  const { child, ended } = start("join l.csv - --on id -o out.csv --temp-dir .", folder);
  if (!child.stdin.write(BIG)) await once(child.stdin, "drain");
  await expect.poll(() => readdirSync(folder.dir)).toHaveLength(2);
  child.kill(signal);
  expect(await ended).toEqual({ status: null, signal, stderr: `bloomjoin: interrupted by ${signal}\n` });
  expect(readdirSync(folder.dir)).toEqual(["l.csv"]);
});

test("a worker thread that dies ends the join with an error and no file", async () => {
  const folder = folderWith(files);
  process.once("worker", (worker) => worker.terminate());
  const result = new Join(
    folder.path("l.csv"),
    folder.path("big.csv"),
    { on: "id", threads: 2 },
    { rangeBytes: 100, threadedBytes: 1 },
  );
  await expect(result.toFile(folder.path("out.csv"))).rejects.toThrow(/a worker thread died/);
  expect(readdirSync(folder.dir).sort()).toEqual(["big.csv", "l.csv"]);
});

const ROUNDS = {
  threadedBytes: 1,
  rangeBytes: 1000,
  splitRangeBytes: 5000,
  pageBytes: 20_000,
  shelfBytes: 0,
  outputBytes: 100,
  outputChunks: 0,
};

test("a worker that dies in the middle of a round ends the join with an error", async () => {
  const folder = folderWith({ "keys.csv": `id\n${lines(20_000, (i) => i)}` });
  const started = once(process, "worker");
  const rows = new Join(
    folder.path("keys.csv"),
    folder.path("keys.csv"),
    { on: "id", threads: 2, tempDir: folder.dir },
    ROUNDS,
  ).rows();
  await rows.next();
  await (await started)[0].terminate();
  await expect(listOf(rows)).rejects.toThrow(/a worker thread died/);
  expect(readdirSync(folder.dir)).toEqual(["keys.csv"]);
});

test.each([
  ["the build side", "many.csv", "few.csv", {}],
  ["a round", "few.csv", "many.csv", { pageBytes: 200, roundFactor: 1e9 }],
])("a thread that runs out of room for %s is an error, and not rows lost", (_name, build, probe, more) => {
  const folder = folderWith({
    "few.csv": `id\n${lines(50, (i) => i)}`,
    "many.csv": `id,v\n${lines(40_000, (i) => `${i % 50},${"v".repeat(50)}`)}`,
  });
  const script = `const { Join } = await import(${JSON.stringify(new URL("../dist/join/join.js", import.meta.url))});
    const options = { on: "id", build: "left", threads: 2, tempDir: "." };
    await new Join("${build}", "${probe}", options, ${JSON.stringify({ ...ROUNDS, ...more })}).toFile("/dev/null");`;
  writeFileSync(folder.path("join.mjs"), script);
  const done = shell(`trap '' XFSZ; ulimit -f 600; "$0" join.mjs`, folder);
  expect(done.stderr).toMatch(/OutputError: cannot write temporary files/);
  expect(readdirSync(folder.dir).sort()).toEqual(["few.csv", "join.mjs", "many.csv"]);
});

test("gzip comes from a pipe and goes to a file, and a cut one leaves no file", () => {
  const folder = folderWith(files);
  const input = gzipSync(BIG);
  expect(run("join l.csv - --on id -o out.csv.gz", { ...folder, input: input.subarray(0, 300_000) })).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/line \d+: the gzip data is cut short/),
  });
  expect(existsSync(folder.path("out.csv.gz"))).toBe(false);
  run("join l.csv - --on id --how right-semi -o out.csv.gz", { ...folder, input });
  expect(gunzipSync(readFileSync(folder.path("out.csv.gz"))).toString() === BIG).toBe(true);
});

test("control characters from a file or its name never reach the terminal raw", () => {
  const folder = folderWith({
    "l.csv": files["l.csv"],
    "e\x1b[2J.csv": 'k\x1b]0;x\x07,"a\nb\u009b"\n\u202e\x1b[1m,2\n',
  });
  for (const on of [
    ["--on", "id"],
    ["--on", "1", "--stats"],
    ["--on", "1", "--select", "\x1b"],
    ["--how", "\x1b"],
  ]) {
    const { stderr } = run(["join", "l.csv", "e\x1b[2J.csv", "-o", "out.csv", ...on], folder);
    expect(stderr).toContain("\\u001b");
    expect(stderr).not.toMatch(/[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]/);
  }
});

test("a killed join's half-written file goes at the next run, and a running one's stays", async () => {
  const folder = folderWith(files);
  const stalled = async () => {
    const started = start("join l.csv - --on id -o out.csv", folder);
    if (!started.child.stdin.write(BIG)) await once(started.child.stdin, "drain");
    return started;
  };
  const [killed, running] = [await stalled(), await stalled()];
  killed.child.kill("SIGKILL");
  await killed.ended;
  const foreign = `.bloomjoin-${killed.child.pid}-elsewhere-abc.part`;
  writeFileSync(folder.path(foreign), "");
  expect(run("join l.csv l.csv --on id -o out.csv", folder).status).toBe(0);
  expect(readdirSync(folder.dir).filter((name) => name.endsWith(".part"))).toEqual(
    expect.toSatisfy(
      (names) => names.length === 2 && names.includes(foreign) && names.join().includes(`-${running.child.pid}-`),
    ),
  );
  running.child.stdin.end();
  expect((await running.ended).status).toBe(0);
});

test("a killed writer's lock on a filter file is taken over", async () => {
  const folder = folderWith(files);
  run("filter build l.csv --on id -o f.bjf", folder);
  const { child, ended } = start("filter add f.bjf", folder);
  await expect
    .poll(() => existsSync(folder.path("f.bjf.lock")) && folder.read("f.bjf.lock"), { timeout: 10_000 })
    .toBeTruthy();
  child.kill("SIGKILL");
  await ended;
  expect(run("filter add f.bjf 2", folder).status).toBe(0);
  expect(readdirSync(folder.dir).sort()).toEqual(["big.csv", "f.bjf", "l.csv"]);
});

test("a table that runs out of room is rolled back before the command ends", () => {
  const folder = folderWith({ ...files, "wide.csv": `id,b\n${lines(30_000, () => `1,${"x".repeat(1000)}`)}` });
  run("join l.csv l.csv --on id -o sqlite:old.db#kept", folder);
  const before = readFileSync(folder.path("old.db"));
  for (const name of ["old.db", "new.db"]) {
    const done = shell(
      `trap '' XFSZ; ulimit -f 2000; bloomjoin join l.csv wide.csv --on id -o sqlite:${name}#t`,
      folder,
    );
    expect(done).toMatchObject({ status: 2, stderr: expect.stringContaining(`cannot write to sqlite:${name}`) });
  }
  expect(readdirSync(folder.dir).filter((name) => name.includes(".db"))).toEqual(["old.db"]);
  expect(readFileSync(folder.path("old.db")).equals(before)).toBe(true);
});

test("a database whose writer was killed is named with its cure, which works", () => {
  const folder = folderWith(files);
  run("join l.csv l.csv --on id -o sqlite:out.db#t", folder);
  const writer = `new (require("better-sqlite3"))(process.argv[1]).exec("PRAGMA cache_size = 1; BEGIN; CREATE TABLE u AS SELECT zeroblob(1000000)");
    process.kill(process.pid, "SIGKILL")`;
  spawnSync(process.execPath, ["-e", writer, folder.path("out.db")], { cwd: ROOT });
  const read = () => run("join l.csv sqlite:out.db#t --on id", folder);
  expect(read()).toMatchObject({ status: 2, stderr: expect.stringMatching(/cut short.*bloomjoin guard list FILE/) });
  run("guard list out.db", folder);
  expect(read().stdout).toContain("1,x,x,x");
});

test.skipIf(process.platform !== "linux")("under ulimit -v the join runs, or names the flag with which it does", () => {
  const folder = folderWith({ ...files, "big.csv": `id,b\n${lines(20_000, (i) => `${i},${"x".repeat(1000)}`)}` });
  const joinUnder = (gigabytes, setting = "", threads = 2) =>
    shell(
      `ulimit -v ${gigabytes * 2 ** 20}; ${setting} bloomjoin join l.csv big.csv --on id --threads ${threads} --select id,a`,
      folder,
    );
  for (const gigabytes of [8, 24, 32, 48]) {
    const { stdout, stderr } = joinUnder(gigabytes);
    if (stdout !== "id,a\n1,x\n") expect(stderr).toContain("--disable-wasm-trap-handler");
  }
  const flag = "NODE_OPTIONS=--disable-wasm-trap-handler";
  expect(joinUnder(2, flag, 1).stdout).toBe("id,a\n1,x\n");
  // Node 26 cannot start even an empty thread in 2 GB.
  expect(joinUnder(process.version.startsWith("v20.") ? 2 : 16, flag).stdout).toBe("id,a\n1,x\n");
});

test("- is standard output for every output, and a bad path fails before any input is read", () => {
  const folder = folderWith({ "l.csv": files["l.csv"] });
  expect(JSON.parse(run("join l.csv l.csv --on id -o /dev/null --stats-json -", folder).stdout).outputRows).toBe(1);
  const piped =
    "bloomjoin filter build l.csv --on id -o - >f; bloomjoin filter merge f f -o - >g; bloomjoin filter check g 1; rm f g";
  expect(shell(piped, folder).stdout).toBe("1\tmaybe\n");
  expect(run("validate l.csv l.csv l.csv --on id --how semi --reference-output -", folder).stdout).toBe(files["l.csv"]);
  for (const [args, message] of [
    ["join absent absent --on id -o --stats", "needs a path"],
    ["join absent absent --on id --stats-json -q", "needs a path"],
    ["join absent absent --on id --temp-dir --stats", "needs a path"],
    ["join absent absent --on id --stats-json -", "would mix"],
    ["join absent absent --on id --stats-json no/s.json", "cannot write to no/s.json"],
    ["join absent absent --on id --stats-json .", "it is a folder"],
    ["filter build absent --on id -o no/f.bjf", "cannot write to no/f.bjf"],
    ["validate absent absent absent --on id --reference-output no/r.csv", "cannot write to no/r.csv"],
    ["experiment -o -", "must be a folder"],
  ]) {
    expect(run(args, folder), args).toMatchObject({ status: 2, stderr: expect.stringContaining(message) });
  }
  expect(readdirSync(folder.dir)).toEqual(["l.csv"]);
});
