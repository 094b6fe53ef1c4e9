import { readFileSync } from "node:fs";
import { gzipSync } from "node:zlib";
import { join } from "bloomjoin";
import { describe, expect, test } from "vitest";
import { existing, fileOf, folderWith, lines, listOf, run, textOf } from "../support/files.js";
import { jsonl, xlsx, zip, zstd } from "../support/formats.js";
import { minimalCsv } from "../support/oracle.js";
import { read } from "../support/read.js";

const TABLE = [
  ["id", "note"],
  ["007", 'a,"b"\n💰'],
  ["2", ""],
  ["3", " é "],
];
const CSV = minimalCsv(TABLE);
const FILES = {
  "a.csv.zst": Buffer.concat([
    Buffer.from("502a4d1802000000ffff", "hex"),
    zstd(CSV.slice(0, 12)),
    zstd(""),
    zstd(CSV.slice(12)),
  ]),
  "a.zip": zip({ "../é/": "", "../é/a.csv": CSV, "__MACOSX/._a.csv": "x" }),
  "nested.zip": zip({ "a.jsonl.gz": gzipSync(jsonl(TABLE)) }, { level: 0 }),
  "a.ndjson.zst": zstd(jsonl(TABLE)),
  "a.xlsx": await xlsx({ Rows: TABLE }),
};

test.each(Object.keys(FILES))("%s works in a join, a glob, validation and the filter commands", (name) => {
  const folder = folderWith({ [name]: FILES[name], "plain.txt": CSV, "keys.txt": "id\n007\n2\n3\n" });
  expect(run(`join keys.txt ${name} --on id --build left --validate`, folder).stdout).toBe(CSV);
  expect(run(`join *${name} keys.txt --on id --build left`, folder).stdout).toBe(CSV);
  expect(run(`validate keys.txt plain.txt ${name} --on id`, folder).status).toBe(0);
  expect(run(`filter build ${name} --on id -o a.bjf`, folder).status).toBe(0);
  expect(run(`filter apply a.bjf ${name} --on id`, folder).stdout).toBe(CSV);
});

test.each(["a.csv.zst", "a.zip", "a.xlsx"])("%s is known by its content, in a stream too", async (name) => {
  expect(await read(FILES[name])).toEqual({ columns: TABLE[0], rows: TABLE.slice(1), notices: "" });
});

test.each(["a.zip", "a.xlsx", "out.zst"])(
  "%s gives an error or the right rows, wherever it is cut or damaged",
  async (name) => {
    const folder = folderWith();
    await join(TABLE, TABLE, { on: "id", how: "semi" }).toFile(folder.path("out.zst"));
    const whole = FILES[name] ?? readFileSync(folder.path(name));
    const outcomeOf = (bytes) =>
      textOf(join(bytes, [], { on: "id", how: "anti", threads: 1 })).catch((error) => error.name);
    expect(await outcomeOf(whole)).toBe(CSV);
    for (let at = 5; at < whole.length; at += Math.ceil(whole.length / 60)) {
      expect(await outcomeOf(whole.subarray(0, at)), `cut at ${at}`).toBe("InputError");
      const damaged = Buffer.from(whole).fill(whole[at] ^ 0x21, at, at + 1);
      expect(["InputError", CSV], `damaged at ${at}`).toContain(await outcomeOf(damaged));
    }
  },
);

describe("a part after #", () => {
  const make = async () =>
    folderWith({
      "feed.zip": zip({ "stops.txt": "id,s\n1,x\n", "in/trips.txt": "id,t\n1,y\n" }),
      "book.xlsx": await xlsx({
        First: [
          ["id", "f"],
          [1, "a"],
        ],
        "Q #2": [["Report"], [], ["id", "g"], [1, "b"]],
      }),
      "book.xlsx#real": "id,r\n1,z\n",
      "k.csv": "id\n1\n",
    });

  test.each([
    ["feed.zip#stops.txt", "id,s\n1,x\n", /^$/],
    ["f*.zip#trips.txt", "id,t\n1,y\n", /^$/],
    ["book.xlsx", "id,f\n1,a\n", /the sheet "First" of "First", "Q #2"/],
    ["book.xlsx#Q #2", "id,g\n1,b\n", /skipped 2 lines/],
    ["book.xlsx#real", "id,r\n1,z\n", /^$/],
    ["feed.zip", "", /holds "stops.txt", "in\/trips.txt"/],
    ["feed.zip#x", "", /no file "x"/],
    ["book.xlsx#x", "", /no sheet "x"/],
    ["k.csv#x", "", /no such file/],
  ])("%s", async (path, stdout, stderr) => {
    const expected = { stdout, stderr: expect.stringMatching(stderr), status: stdout ? 0 : 2 };
    expect(run(["join", "k.csv", path, "--on", "id"], await make())).toMatchObject(expected);
  });
});

describe("JSON Lines", () => {
  const readJson = (text, options) => read(text, { format: "jsonl", ...options });

  test("keeps the order of properties and the spelling of values", async () => {
    const text =
      '\ufeff{"id":12345678901234567890,"2":1.50}\r\n\n { "x" : {"a":[1.0,"},"]}, "id":"\\u00e9\\"", "__proto__":true,"2":null }\n{}';
    expect(await readJson(text)).toMatchObject({
      columns: ["id", "2", "x", "__proto__"],
      rows: [
        ["12345678901234567890", "1.50", "", ""],
        ['é"', "", '{"a":[1.0,"},"]}', "true"],
        ["", "", "", ""],
      ],
    });
  });

  test.each([
    ['{"id":1,"a":2}\n{"id":2,"a":', 2, /not one whole JSON object/],
    ['{"id":1,"a":2}\n{"id":01,"a":2}\n', 2, /not one whole JSON object/],
    ['[{"id":1}]', 1, /must be one JSON object/],
    ['{"id":1,"id":2}', 1, /"id" twice/],
    ['{"id":"\\ud800"}', 1, /surrogate/],
    [Buffer.from('{"id":1}\n{"id":"\xe9"}\n', "latin1"), 2, /UTF-8/],
    [`${lines(10_000, (i) => `{"id":${i}}`)}{"id":1,"late":1}\n`, 10_001, /add "late": null/],
  ])("refuses a faulty line (%#)", async (text, line, error) => {
    expect(await readJson(text)).toEqual({ line, error: expect.stringMatching(error) });
  });

  test("skips faulty lines on request, and is advised for a pipe", async () => {
    expect(await readJson('{"id":1}\n{"id"\n{"id":3}\n', { ragged: "skip" })).toMatchObject({
      rows: [["1"], ["3"]],
      notices: expect.stringMatching(/1 faulty row/),
    });
    expect((await read('{"id":1,"a":2}\n')).error).toMatch(/format: "jsonl"/);
  });

  test("a CSV side that was given as JSON Lines gets advice that works", () => {
    const folder = folderWith({ a: '{"id":1}\n', b: "id,b\n1,2\n" });
    expect(run("join a b --on id --format jsonl", folder).stderr).toContain("add --right-format csv");
    expect(run("join a b --on id --format jsonl --right-format csv", folder).stdout).toBe("id,b\n1,2\n");
  });

  test("shards may lack properties or be empty, and CSV under that name is still CSV", async () => {
    const folder = folderWith({
      "0.jsonl": "",
      "1.jsonl": '{"id":1,"a":2}\n',
      "2.jsonl": '{"id":3}\n',
      "3.jsonl": "a,id\n4,5\n",
    });
    expect(await listOf(join(folder.path("*.jsonl"), [], { on: "id", how: "anti", build: "right" }).rows())).toEqual([
      ["1", "2"],
      ["3", ""],
      ["5", "4"],
    ]);
  });

  test("is written by name or by option, and validates", () => {
    const folder = folderWith({ "a.csv": 'id,2024\n1,"x\n"""\n', "none.csv": "id\n9\n" });
    const expected = '{"id":"1","2024":"x\\n\\"","2024_right":"x\\n\\""}\n';
    expect(run("join a.csv a.csv --on id --out-format jsonl", folder).stdout).toBe(expected);
    for (const [right, name] of [
      ["a.csv", "out.jsonl"],
      ["a.csv", "out.jsonl.zst"],
      ["none.csv", "empty.jsonl"],
    ]) {
      run(`join a.csv ${right} --on id -o ${name}`, folder);
      expect(run(`validate a.csv ${right} ${name} --on id`, folder).status).toBe(0);
    }
    expect(folder.read("out.jsonl")).toBe(expected);
    run("filter build a.csv --on id -o a.bjf", folder);
    expect(run("filter apply a.bjf a.csv --on id --out-format jsonl", folder).stdout).toBe(
      '{"id":"1","2024":"x\\n\\""}\n',
    );
  });

  test("is not written with a repeated name", () => {
    const folder = folderWith();
    const input = fileOf("id,a,a\n1,2,3\n");
    expect(run(`join ${input} ${input} --on id --how semi -o out.jsonl`, folder).stderr).toMatch(
      /two columns named "a"/,
    );
    expect(existing(folder)).toEqual([]);
  });
});
