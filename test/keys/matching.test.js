import { join } from "bloomjoin";
import { SplitBlockFilter } from "bloomjoin/filters";
import fc from "fast-check";
import { expect, test } from "vitest";
import { Join } from "../../dist/join/join.js";
import { fileOf, folderWith, lines, listOf, run, textOf } from "../support/files.js";
import { KINDS } from "../support/oracle.js";

test.each([
  [{ trim: true }, " a\t", "\u00a0a", true],
  [{ trim: true }, "a b", "ab", false],
  [{ trim: true }, " ", "  ", false],
  [{ ignoreCase: true }, "Émile", "éMILE", true],
  [{ ignoreCase: true }, "Straße", "STRASSE", true],
  [{ ignoreCase: true }, "ΟΔΟΣ", "οδοσ", true],
  [{ ignoreCase: true }, "\u212a", "k", true],
  [{ ignoreCase: true }, "ılık", "ilik", false],
  [{ ignoreCase: true }, "[@", "{`", false],
  [{ numeric: true }, "007", "+7.0", true],
  [{ numeric: true }, "1e3", "1000.", true],
  [{ numeric: true }, "-0.0", ".0e5", true],
  [{ numeric: true }, `${"9".repeat(400)}1`, `${"9".repeat(400)}2`, false],
  [{ numeric: true }, `${"9".repeat(400)}.50`, `0${"9".repeat(400)}.5`, true],
  [{ numeric: true }, "70", "7", false],
  [{ numeric: true }, "-7", "7", false],
  [{ numeric: true }, "1,000", "1000", false],
  [{ normalize: true }, "e\u0301", "é", true],
  [{}, "e\u0301", "é", false],
  [{ nulls: ["\\N", "NA"] }, "NA", "NA", false],
  [{ nulls: ["NA"], matchEmpty: true }, "NA", "", true],
  [{ matchEmpty: true }, "", "", true],
])("with %j, %j and %j match: %s", async (options, a, b, matches) => {
  const rows = await listOf(join([{ id: a }], [{ id: b, v: b }], { on: "id", validate: true, ...options }).rows());
  expect(rows).toEqual(matches ? [[a, b]] : []);
});

test("the filter, the SQLite stage and validation agree on which keys are equal", async () => {
  const atoms = [
    "0",
    "0",
    "1",
    "7",
    ".",
    "-",
    "+",
    "e",
    "E",
    "e999999999",
    " ",
    "\t",
    "\u00a0",
    "\ufeff",
    "k",
    "K",
    "\u212a",
    "ß",
    "ẞ",
    "ss",
    "ı",
    "İ",
    "i",
    "Σ",
    "ς",
    "é",
    "\u0301",
    "NA",
  ];
  const part = fc.array(fc.constantFrom(...atoms), { maxLength: 4 }).map((list) => list.join(""));
  const rows = fc.array(fc.record({ a: part, b: fc.constantFrom("", "x", " X") }), { minLength: 40, maxLength: 80 });
  const flag = fc.boolean();
  const rules = fc.record({
    trim: flag,
    ignoreCase: flag,
    numeric: flag,
    normalize: flag,
    matchEmpty: flag,
    nulls: fc.subarray(["NA", "0", "é"]),
  });
  const property = fc.asyncProperty(
    rows,
    rows,
    rules,
    fc.constantFrom(["a"], ["a", "b"]),
    async (left, right, keyOptions, on) => {
      // A filter from the library must pass every key that the kernel finds, or the join refuses it.
      const filter = new SplitBlockFilter({ capacity: 100, keyOptions });
      for (const row of left) filter.add(on.map((name) => row[name]));
      const result = join(left, right, { on, ...keyOptions, build: "left", filter, how: "full", validate: true });
      await textOf(result);
      expect(result.stats.validated).toBe(true);
    },
  );
  await fc.assert(property, { seed: 2, numRuns: 300 });
});

async function noticesOf(left, right) {
  const notices = [];
  await textOf(
    join(fileOf(`id\n${left}`), fileOf(`id\n${right}`), {
      on: "id",
      build: "left",
      onNotice: (text) => notices.push(text),
    }),
  );
  return notices.join("\n");
}

test.each([
  ["same\nAB\n", "same\nab\n", /"AB" in .* "ab" in .* only in case; .* add --ignore-case$/],
  ["same\nab\n", "same\nab \n", /add --trim$/],
  ["same\n7\n", "same\n007\n", /add --numeric$/],
  ["same\né\n", "same\ne\u0301\n", /add --normalize$/],
  ["same\nab\n", "same\n AB\n", /add --trim --ignore-case$/],
  [lines(9000, (i) => `k${i}`), "k1\nK8765\n", /"k8765" .* "K8765"/],
  ["2026-01-31\n", "31/01/2026\n", /^no keys matched: .*"2026-01-31".*"31\/01\/2026"$/],
  ["ab\nAB\n", "ab\nAB\nother\n", /^$/],
])("near misses are explained (%#)", async (left, right, notice) => {
  expect(await noticesOf(left, right)).toMatch(notice);
});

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

test("formulas are escaped on request, and signed numbers are not", async () => {
  const values = ["=1+1", "@x", "+a", "-2+3", "\tx", "=a,b", "-1.5", "-"];
  const text = await textOf(
    join(
      values.map((v) => ({ id: 1, "=h": v })),
      [{ id: 1 }],
      { on: "id", select: 2, escapeFormulas: true, validate: true },
    ),
  );
  expect(text).toBe("'=h\n'=1+1\n'@x\n'+a\n'-2+3\n'\tx\n\"'=a,b\"\n-1.5\n-\n");
});

test("each reading option has a form for one side", () => {
  const folder = folderWith({ l: "junk\n1:'a:b'\n", r: Buffer.from("id;b;c\n1;\xb3\n", "latin1") });
  const args =
    "join l r --on 1 --left-skip-lines 1 --left-no-header --left-delimiter : --left-quote ' --right-encoding cp1250 --right-ragged pad";
  expect(run(args, folder).stdout).toBe("column1,column2,b,c\n1,a:b,ł,\n");
});
