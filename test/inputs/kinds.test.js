import { createReadStream } from "node:fs";
import { Readable } from "node:stream";
import { pathToFileURL } from "node:url";
import { join } from "bloomjoin";
import { expect, test } from "vitest";
import { fileOf, textOf } from "../support/files.js";

const LEFT = "id,a\n1,x\n2,é\n";
const RIGHT = "id,b\n2,p\n3,q\n";

test.each([
  ["a path", () => fileOf(LEFT)],
  ["a URL", () => pathToFileURL(fileOf(LEFT))],
  ["bytes", () => Buffer.from(LEFT)],
  ["a stream", () => createReadStream(fileOf(LEFT), { highWaterMark: 1 })],
  ["a stream of strings", () => Readable.from([...LEFT])],
  ["a web stream", () => new Blob([LEFT]).stream()],
  [
    "lists",
    () => [
      ["id", "a"],
      [1, "x"],
      [2n, "é"],
    ],
  ],
  [
    "objects",
    () =>
      Readable.from([
        { id: 1, a: "x" },
        { a: "é", id: 2 },
      ]),
  ],
])("an input may be %s", async (_name, input) => {
  expect(await textOf(join(input(), fileOf(RIGHT), { on: "id", validate: true }))).toBe("id,a,b\n2,é,p\n");
});

test("typed values become text, and an empty row at the end is kept", async () => {
  const rows = [{ id: 1, v: new Date(0) }, { id: 2, v: false }, { id: 3 }, { id: null, v: null }];
  expect(await textOf(join(rows, [], { on: "id", how: "anti" }))).toBe(
    "id,v\n1,1970-01-01T00:00:00.000Z\n2,false\n3,\n,\n",
  );
});

test.each([
  [[{ id: 1 }, { id: 2, more: 3 }], /row 2: .*"more"/],
  [[["id", "a"], [1]], /row 2: it has 1 value/],
  [[{ id: {} }], /row 1: a value is not text/],
  [[{ id: "\ud800" }], /surrogate/],
  [new Set(["id", "1"]), /not a string/],
])("rows that would lose data are refused: %j", async (rows, message) => {
  await expect(textOf(join(rows, fileOf(RIGHT), { on: "id" }))).rejects.toThrow(message);
});
