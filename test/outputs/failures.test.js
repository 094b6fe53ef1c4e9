import { spawnSync } from "node:child_process";
import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { gunzipSync, gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { COMMAND, folderWith, lines, run, start } from "../support/files.js";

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
