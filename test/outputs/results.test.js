import { createReadStream } from "node:fs";
import { PassThrough } from "node:stream";
import { join } from "bloomjoin";
import { expect, test } from "vitest";
import { fileOf, folderWith, listOf } from "../support/files.js";

const LEFT = "id,a\n1,x\n2,é\n";
const RIGHT = "id,b\n2,p\n3,q\n";

test("a result may be a file, a stream, rows or records", async () => {
  const make = () => join(Buffer.from(LEFT), Buffer.from('id;b\n2;"p;\n"""\n'), { on: "id" });
  const folder = folderWith();
  expect(await make().toFile(folder.path("out.csv"))).toMatchObject({ outputRows: 1 });
  expect(folder.read("out.csv")).toBe('id,a,b\n2,é,"p;\n"""\n');
  const sink = new PassThrough();
  await make().writeTo(sink);
  expect(Buffer.concat(await sink.end().toArray()).toString()).toBe(folder.read("out.csv"));
  const rows = make();
  expect(await listOf(rows.rows())).toEqual([["2", "é", 'p;\n"']]);
  expect(rows.columns).toEqual(["id", "a", "b"]);
  expect(await listOf(make().records())).toEqual([{ id: "2", a: "é", b: 'p;\n"' }]);
});

test("records refuses to hide a column", async () => {
  await expect(listOf(join(Buffer.from("id,t,t\n2,a,b\n"), fileOf(RIGHT), { on: "id" }).records())).rejects.toThrow(
    /two columns named "t"/,
  );
});

test("an output that fails at once closes the inputs, whose own errors end nothing", async () => {
  const folder = folderWith();
  const [missing, open] = [createReadStream(folder.path("absent.csv")), new PassThrough()];
  await expect(join(missing, open, { on: "id" }).toFile(folder.path("absent/out.csv"))).rejects.toMatchObject({
    name: "OutputError",
  });
  expect(open.destroyed).toBe(true);
  await expect(
    join(createReadStream(folder.path("absent.csv")), [], { on: "id" }).toTable(`sqlite:${folder.path("a.db")}#t`),
  ).rejects.toThrow(/no such file/);
});
