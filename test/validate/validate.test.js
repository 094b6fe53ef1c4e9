import { join, validate } from "bloomjoin";
import { expect, test } from "vitest";
import { Join } from "../../dist/join/join.js";
import { fileOf, folderWith, lines, run, textOf } from "../support/files.js";

const files = { "l.csv": "id,a\n1,x\n1,x\n2,y\n", "r.csv": "id,b\n1,p\n2,q\n3,r\n" };
const check = (result, options) =>
  validate(fileOf(files["l.csv"]), fileOf(files["r.csv"]), Buffer.from(result), { on: "id", ...options });

test.each([
  ["another order of rows", "id,a,b\n2,y,q\n1,x,p\n1,x,p\n"],
  ["another order of columns", "b,id,a\np,1,x\np,1,x\nq,2,y\n"],
  ["another dialect", '\ufeff"id";"a";"b"\r\n"1";"x";"p"\r\n1;x;p\r\n2;y;q'],
  ["a sep= line", "sep=:\nid:a:b\n1:x:p\n1:x:p\n2:y:q\n"],
  ["other names", "l.id,l.a,r.b\n1,x,p\n1,x,p\n2,y,q\n"],
])("a right result passes with %s", async (_name, result) => {
  expect(await check(result)).toMatchObject({ ok: true, expectedRows: 3, actualRows: 3 });
});

test.each([
  ["a lost repeat", "id,a,b\n1,x,p\n2,y,q\n", [["1", "x", "p"]], []],
  ["a doubled row", "id,a,b\n1,x,p\n1,x,p\n2,y,q\n2,y,q\n", [], [["2", "y", "q"]]],
  ["a changed value", "id,a,b\n1,x,p\n1,x,p\n2,y,q \n", [["2", "y", "q"]], [["2", "y", "q "]]],
  ["an empty row at the end", "id,a,b\n1,x,p\n1,x,p\n2,y,q\n,,\n", [], [["", "", ""]]],
])("%s fails", async (_name, result, missing, extra) => {
  const report = await check(result);
  expect(report).toMatchObject({
    ok: false,
    missing: { count: missing.length, first: missing },
    extra: { count: extra.length, first: extra },
  });
});

test("too few columns fail even when no row is expected", async () => {
  expect(await check("id\n", { how: "anti" })).toMatchObject({ ok: false, actualColumns: ["id"] });
});

test("the command exits 1, shows the rows and writes the reference", () => {
  const folder = folderWith({ ...files, "out.csv": "id,a,b\n1,x,p\n9,z,\u001b[2J\n" });
  const done = run("validate l.csv r.csv out.csv --on id --reference-output ref.csv", folder);
  expect(done.status).toBe(1);
  expect(done.stderr).toContain("2 missing and 1 extra");
  expect(done.stderr).toContain('missing: ["1","x","p"]');
  expect(done.stderr).toContain('extra:   ["9","z","\\u001b[2J"]');
  expect(run("validate l.csv r.csv ref.csv --on id", folder).status).toBe(0);
});

test("a join's own validation catches a fast path that loses rows, and keeps the earlier file", async () => {
  const folder = folderWith({ ...files, "out.csv": "earlier" });
  // A mask that changes between scans gives the two sides different hashes.
  const result = new Join(
    folder.path("l.csv"),
    folder.path("r.csv"),
    { on: "id", validate: true },
    { hashMask: flippingMask() },
  );
  await expect(result.toFile(folder.path("out.csv"))).rejects.toMatchObject({
    name: "ValidationError",
    report: { missing: { count: 3 } },
  });
  expect(folder.read("out.csv")).toBe("earlier");
});

function flippingMask() {
  let calls = 0;
  return { valueOf: () => (calls++ === 0 ? 0n : -1n) };
}

test("past its memory, validation works in partitions and still finds one wrong row", async () => {
  const inputs = [
    fileOf(`id,a\n${lines(40_000, (i) => `${i % 30_000},a${i}`)},blank\n`),
    fileOf(`id,b\n${lines(45_000, (i) => `${i + 10_000},b${i}`)}`),
  ];
  const options = { on: "id", how: "full", memory: "16MB" };
  const text = await textOf(join(...inputs, options));
  expect(await validate(...inputs, Buffer.from(text), options)).toMatchObject({ ok: true, expectedRows: 65_001 });
  const report = await validate(...inputs, Buffer.from(text.replace(",b777\n", ",b\n")), options);
  expect(report).toMatchObject({ missing: { count: 1, first: [["10777", "a10777", "b777"]] }, extra: { count: 1 } });
  // It cannot pass without its partitions.
  await expect(
    validate(...inputs, Buffer.from(text), { ...options, tempDir: folderWith().path("absent") }),
  ).rejects.toThrow(/temporary files/);
});
