import { join, validate } from "bloomjoin";
import { expect, test } from "vitest";
import { existing, fileOf, folderWith, listOf, run, textOf } from "../support/files.js";

const [LEFT, RIGHT] = ["id,v\n1,a\n2,\n", "id,v\n1,x\n3,y\n"];
const fullJoin = (options) => ({ on: "id", how: "full", ...options });

test.each([
  [{ fill: "n,a" }, 'id,v,v_right\n1,a,x\n2,,"n,a"\n3,"n,a",y\n'],
  [{ suffix: ".b" }, "id,v,v.b\n1,a,x\n2,,\n3,,y\n"],
  [{ keepKeys: true }, "id,v,id_right,v_right\n1,a,1,x\n2,,,\n,,3,y\n"],
  [{ keepKeys: true, fill: "-" }, "id,v,id_right,v_right\n1,a,1,x\n2,,-,-\n-,-,3,y\n"],
  [{ indicator: "from" }, "id,v,v_right,from\n1,a,x,both\n2,,,left\n3,,y,right\n"],
  [{ indicator: "from", select: ["from", "id"] }, "from,id\nboth,1\nleft,2\nright,3\n"],
  [{ outQuote: "always" }, '"id","v","v_right"\n"1","a","x"\n"2","",""\n"3","","y"\n'],
  [{ outCrlf: true, outBom: true }, "\ufeffid,v,v_right\r\n1,a,x\r\n2,,\r\n3,,y\r\n"],
])("%j shapes the result, and validation agrees", async (options, expected) => {
  const inputs = [fileOf(LEFT), fileOf(RIGHT)];
  expect(await textOf(join(...inputs, fullJoin({ ...options, build: "right", validate: true })))).toBe(expected);
  expect((await validate(...inputs, fileOf(expected), fullJoin(options))).ok).toBe(true);
});

test("a wrong indicator or fill fails validation", async () => {
  const check = async (text, options) =>
    (await validate(fileOf(LEFT), fileOf(RIGHT), fileOf(text), fullJoin(options))).ok;
  expect(await check("id,v,v_right,from\n1,a,x,both\n2,,,right\n3,,y,right\n", { indicator: "from" })).toBe(false);
  expect(await check("id,v,v_right\n1,a,x\n2,-,-\n3,-,y\n", { fill: "-" })).toBe(false);
});

test("CRLF leaves the line ends inside a value alone, and rows ignore the style", async () => {
  const inputs = [fileOf('id,v\n1,"a\nb"\n'), fileOf("id\n1\n")];
  expect(await textOf(join(...inputs, { on: "id", outCrlf: true }))).toBe('id,v\r\n1,"a\nb"\r\n');
  expect(await listOf(join(...inputs, { on: "id", outBom: true, outQuote: "never" }).rows())).toEqual([["1", "a\nb"]]);
});

test("--out-quote never writes a quote as it is, and refuses a delimiter by its line", () => {
  const folder = folderWith({ "a.csv": 'id,v\n1,5" nail\n2,"a,b"\n', "one.csv": "id\n1\n" });
  expect(run("join a.csv one.csv --on id --out-quote never", folder).stdout).toBe('id,v\n1,5" nail\n');
  const { status, stderr } = run("join a.csv a.csv --on id --out-quote never -o out.csv", folder);
  expect([status, stderr, existing(folder)]).toEqual([
    2,
    expect.stringMatching(/line 3 .*"a,b"/),
    ["a.csv", "one.csv"],
  ]);
});

test("an indicator may not take a column's name", async () => {
  await expect(textOf(join(fileOf(LEFT), fileOf(RIGHT), { on: "id", indicator: "v" }))).rejects.toThrow(/"v"/);
});
