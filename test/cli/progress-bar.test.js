// The bucket join's bad cases, each through the path for a small build side and through rounds.
import { spawnSync } from "node:child_process";
import { expect, test } from "vitest";
import { COMMAND, folderWith, lines } from "../support/files.js";

test.skipIf(spawnSync("script", ["--version"]).status !== 0)(
  "on a terminal, rows never land on the progress bar's line",
  () => {
    const folder = folderWith({
      "keys.csv": "id\n1\n",
      "none.csv": `id\n${lines(300_000, () => "0000000")}`,
      "some.csv": `id\n${lines(200_000, (i) => (i % 9999 ? "0000000" : 1))}`,
    });
    // The build side arrives slowly, so that the bar appears before any row does.
    const slowly = "(cat keys.csv; for i in 1 2 3 4; do sleep 0.4; tail -n +2 none.csv | tr 0 2; done)";
    for (const output of ["", "| cat", "-o /dev/tty"]) {
      const command = `${slowly} | "${process.execPath}" "${COMMAND}" join - some.csv --on id --build left ${output}`;
      const { stdout } = spawnSync("script", ["-qec", command, "/dev/null"], {
        cwd: folder.dir,
        encoding: "utf8",
        env: { ...process.env, TERM: "xterm" },
      });
      expect(stdout.includes("reading keys of")).toBe(!output.startsWith("-o"));
      expect(stdout.split("\r\x1b[K").at(-1).replaceAll("\r", "")).toBe(`id\n${"1\n".repeat(21)}`);
    }
  },
);
