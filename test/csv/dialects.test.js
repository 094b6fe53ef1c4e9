import { join, validate } from "bloomjoin";
import iconv from "iconv-lite";
import { describe, expect, test } from "vitest";
import { existing, folderWith, lines, run, textOf } from "../support/files.js";
import { read } from "../support/read.js";

const ROWS = [
  ["1", "a"],
  ["2", "b"],
];

describe("reads", () => {
  test.each([
    ["comments", '#top\nid,v\n#x,"y\n1,a\n2,b\n#end', { comment: "#" }],
    ["a comment prefix of two characters", "id,v\n// x\n1,a\n2,b\n", { comment: "//" }],
    ["a long delimiter", 'id::v\r\n1::a\r\n"2"::"b"', { delimiter: "::" }],
    ["a delimiter beyond ASCII", "id§v\n1§a\n2§b\n", { delimiter: "§" }],
    ["that delimiter in UTF-16", iconv.encode("\ufeffid§v\n1§a\n2§b\n", "utf16le"), { delimiter: "§" }],
    ["an escaped delimiter", "id\x01v\n1\x01a\n2\x01b\n", { delimiter: "\\x01" }],
    ["a footer", "id,v\r\n1,a\r\n2,b\r\nTotal: 2\r\nMade today\r\n\r\n", { skipFooter: 2 }],
    ["spaces beside delimiters", 'id , v\n 1, "a" \n2 ,b \n', { skipSpaces: true }],
  ])("%s", async (_, text, options) => {
    expect(await read(text, options)).toEqual({ columns: ["id", "v"], rows: ROWS, notices: "" });
  });

  test("a comment's prefix as text inside quotes, and spaces there too", async () => {
    const { rows } = await read('id,v\n1, " a\n#b "\n', { comment: "#", skipSpaces: true });
    expect(rows).toEqual([["1", " a\n#b "]]);
  });

  test("the escapes of a text dump", async () => {
    const { rows } = await read('id\tv\n1\ta\\tb\\\\N\\n\n2\t\\N\n3\t"x\\\ty\\\nz\n\\.\n', { unescape: true });
    expect(rows.map(([, value]) => value)).toEqual(["a\tb\\N\n", "", '"x\ty\nz']);
  });

  test("R's row names", async () => {
    expect(await read('"id","v"\n"r1",1,"a"\n', { rowNames: true })).toMatchObject({
      columns: ["row_name", "id", "v"],
      rows: [["r1", "1", "a"]],
    });
  });
});

test.each([
  ["a long preamble", `${lines(3000, (i) => `##meta=${i},"x`)}id,v\n1,a\n2,b\n`, /skipped 3,000 lines/],
  ["PowerShell's type line", '#TYPE System.Object\n"id","v"\n"1","a"\n"2","b"\n', /skipped 1 line/],
  ["a marked header", "##format=4\n#id\tv\n1\ta\n2\tb\n", /took "#id"/],
  ["psql's row count", "id|v\n1|a\n2|b\n(2 rows)\n", /\(2 rows\)/],
  ["sqlcmd's row count", "id,v\r\n1,a\r\n2,b\r\n\r\n(2 rows affected)\r\n", /2 rows affected/],
  ["zero padding", `id,v\n1,a\n2,b\n${"\0".repeat(5000)}`, /5,000 zero bytes/],
])("%s needs no option, and gets a notice", async (_, text, notice) => {
  expect(await read(text)).toMatchObject({ rows: ROWS, notices: expect.stringMatching(notice) });
});

test.each([
  ["id,v\n1,a\n# remark\n2,b\n", /comment/],
  ["id,v\n1,a\nTotal\n", /skipFooter/],
  ["id\tv\n1\ta\\\tb\n", /unescape/],
  ['id,v\n1, "a,b"\n', /skipSpaces/],
  ["id,v\nr1,1,a\nr2,2,b\n", /rowNames/],
  ["id,v\n1,a\n2,b,c\n", /ragged: "skip"/],
  ["id::v\n1::a\n", /delimiter/],
])("the error for %j names the option that settles it", async (text, advice) => {
  expect((await read(text)).error).toMatch(advice);
});

describe("faulty rows that are skipped", () => {
  const files = {
    "a.csv": 'id,v\n1,a\n"7\n",b,c\n3\n4,"d"x\n2,b\n',
    "b.csv": "id,v\n5\n6,f\n",
    "keys.txt": "id\n1\n2\n6\n",
  };

  test("are listed once with file, line and reason, though validation reads the shards again", () => {
    const folder = folderWith(files);
    const { stdout, stderr } = run("join keys.txt *.csv --on id --ragged skip --rejects bad.txt --validate", folder);
    expect(stdout).toBe("id,v\n1,a\n2,b\n6,f\n");
    expect(stderr.match(/left out.*/g)).toEqual([
      "left out 3 faulty rows, the first in line 3",
      "left out 1 faulty row, the first in line 2",
    ]);
    expect(folder.read("bad.txt")).toBe(
      [
        "file,line,reason,text",
        'a.csv,3,3 fields where 2 are expected,"""7\n"",b,c"',
        "a.csv,5,1 field where 2 are expected,3",
        'a.csv,6,text follows a closing quote,"4,""d""x"',
        "b.csv,2,1 field where 2 are expected,5\n",
      ].join("\n"),
    );
  });

  test("never include an unclosed quote, which would take the rest of the file with it", async () => {
    expect(await read('id,v\n1,"a\n2,b\n', { ragged: "skip" })).toMatchObject({
      line: 2,
      error: expect.stringMatching(/never closes/),
    });
  });

  test.each(["--rejects a.csv", "--rejects out.txt -o out.txt"])("are not written over another file: %s", (flags) => {
    const folder = folderWith(files);
    expect(run(`join keys.txt a.csv --on id --ragged skip ${flags}`, folder).status).toBe(2);
    expect([existing(folder), folder.read("a.csv")]).toEqual([Object.keys(files), files["a.csv"]]);
  });
});

test("the filter commands and a result take the reading options", async () => {
  const folder = folderWith({ "a.txt": "#c\nid::v\n1::a\n2::b\nend\n", "keys.csv": "id\n1\n2\n" });
  const reading = "--on id --delimiter :: --comment # --skip-footer 1";
  expect(run(`filter build a.txt ${reading} -o a.bjf`, folder).status).toBe(0);
  expect(run(`filter apply a.bjf a.txt ${reading}`, folder).stdout).toBe("id,v\n1,a\n2,b\n");
  const options = { delimiter: "::", comment: "#", skipFooter: 1 };
  const inputs = [folder.path("keys.csv"), folder.path("a.txt")];
  expect(await textOf(join(...inputs, { on: "id", right: options }))).toBe("id,v\n1,a\n2,b\n");
  expect(await validate(...inputs, inputs[1], { on: "id", right: options, result: options })).toMatchObject({
    ok: true,
    actualRows: 2,
  });
});
