import { expect, test } from "vitest";
import { Join } from "../../dist/join/join.js";
import { folderWith, run, textOf } from "../support/files.js";
import { KINDS } from "../support/oracle.js";

test.each(KINDS)("expect looks only at keys that match, in a %s join from either side", async (how) => {
  const [once, twice] = [
    [{ id: 1 }, { id: 5 }, { id: 5 }],
    [{ id: 1 }, { id: 1 }, { id: 1 }, { id: 6 }],
  ];
  for (const build of ["left", "right"]) {
    for (const tuning of [{}, { answerBytes: 1 }]) {
      const attempt = (left, right, shape) =>
        textOf(new Join(left, right, { on: "id", how, build, expect: shape, validate: true }, tuning)).then(
          () => "fine",
          (error) => `${error.side} ${error.key}`,
        );
      expect([await attempt(once, twice, "1:m"), await attempt(twice, once, "m:1")]).toEqual(["fine", "fine"]);
      expect([
        await attempt(once, twice, "1:1"),
        await attempt(once, twice, "m:1"),
        await attempt(twice, once, "1:m"),
      ]).toEqual(["right 1", "right 1", "left 1"]);
    }
  }
});

test("--expect exits 1 and names the key", () => {
  const folder = folderWith({ l: "a,b\nx,y\n", r: "a,b\nx,y\nx,y\n" });
  expect(run("join l r --on a,b --expect 1:1", folder)).toMatchObject({
    status: 1,
    stderr: expect.stringContaining('"x", "y" repeats in the right'),
  });
});
