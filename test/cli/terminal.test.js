import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { COMMAND, folderWith, lines, run } from "../support/files.js";

const BIG = `id,b\n${lines(200_000, (i) => `1,row ${i}`)}`;
const files = { "l.csv": "id,a\n1,x\n", "big.csv": BIG };
const shell = (script, { dir }) =>
  spawnSync("bash", ["-c", `bloomjoin() { "$0" "${COMMAND}" "$@"; }; ${script}`, process.execPath], {
    cwd: dir,
    encoding: "utf8",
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
