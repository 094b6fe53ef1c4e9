import { readdirSync } from "node:fs";
import { PassThrough, Readable, Writable } from "node:stream";
import { setTimeout } from "node:timers/promises";
import { BloomjoinError, InputError, join, OptionError } from "bloomjoin";
import { expect, test } from "vitest";
import { fileOf, folderWith, lines, textOf } from "../support/files.js";

const LEFT = "id,a\n1,x\n2,é\n";
const RIGHT = "id,b\n2,p\n3,q\n";

test.each([
  [{}, /`on`/],
  [{ on: "id", how: "outer" }, /how must be one of inner/],
  [{ on: "id", ignorecase: true }, /no option "ignorecase"/],
  [{ leftOn: ["a", "b"], rightOn: "a" }, /as many columns/],
  [{ on: "id", fpr: 1 }, /fpr/],
  [{ on: "id", threads: 0 }, /threads/],
  [{ on: "id", memory: "12" }, /memory/],
  [{ on: "id", delimiter: "comma" }, /delimiter/],
  [{ on: 0 }, /positions from 1/],
])("options are checked at the door: %j", (options, message) => {
  expect(() => join("a", "b", options)).toThrow(OptionError);
  expect(() => join("a", "b", options)).toThrow(message);
});

test("errors are typed, and a stream's own error is the cause", async () => {
  const cause = new Error("cable pulled");
  const broken = new Readable({ read: () => broken.destroy(cause) });
  const error = await textOf(join(fileOf(LEFT), broken, { on: "id" })).catch((each) => each);
  expect(error).toBeInstanceOf(InputError);
  expect(error).toBeInstanceOf(BloomjoinError);
  expect(error).toMatchObject({ input: "the right input", cause });
});

test("a join runs once", async () => {
  const result = join(fileOf(LEFT), fileOf(RIGHT), { on: "id" });
  await textOf(result);
  await expect(textOf(result)).rejects.toThrow(/runs once/);
});

function endless() {
  const source = new Readable({
    read() {
      source.push(source.sent++ === 0 ? "id,b\n" : "1,pppppppppppppppppp\n".repeat(3000));
    },
  });
  source.sent = 0;
  return source;
}

test("a slow reader holds the input back, and an abort ends the join", async () => {
  const source = endless();
  const controller = new AbortController();
  const stalled = new Writable({ write() {} });
  const done = join(fileOf(LEFT), source, { on: "id", signal: controller.signal }).writeTo(stalled);
  await expect.poll(() => stalled.writableLength).toBeGreaterThan(0);
  await setTimeout(200);
  expect(source.sent).toBeLessThan(100);
  controller.abort(new Error("enough"));
  await expect(done).rejects.toThrow("enough");
  expect(source.destroyed).toBe(true);
});

test("leaving the loop early closes the inputs", async () => {
  const source = endless();
  for await (const row of join(fileOf(LEFT), source, { on: "id" }).rows()) if (row) break;
  expect(source.destroyed).toBe(true);
});

test("an abort ends a join whose input has stalled, and leaves no file", async () => {
  const folder = folderWith();
  const done = join(fileOf(LEFT), new PassThrough(), {
    on: "id",
    signal: AbortSignal.timeout(50),
    tempDir: folder.dir,
  }).toFile(folder.path("out.csv"));
  await expect(done).rejects.toMatchObject({ name: "TimeoutError" });
  expect(readdirSync(folder.dir)).toEqual([]);
});

test("statistics add up, and the observed rate is near the predicted one", async () => {
  const progress = [];
  const files = [
    fileOf(`id\n${lines(2000, (i) => `k${i}`)}`),
    fileOf(`id,b\n${lines(101_000, (i) => `k${i + 1000},v`)},empty\n`),
  ];
  const stats = await join(...files, { on: "id", fpr: 0.02, onProgress: (each) => progress.push(each) }).toFile(
    folderWith().path("out.csv"),
  );
  expect(stats).toMatchObject({
    build: { side: "left", rows: 2000 },
    probe: { rows: 101_001, matched: 1000 },
    outputRows: 1000,
  });
  const { discarded, passed } = stats.probe;
  expect(discarded + passed).toBe(101_001);
  expect(stats.filter.falsePositives).toBe(passed - 1000);
  expect(stats.filter.observedRate).toBe(stats.filter.falsePositives / 100_000);
  expect(stats.filter.observedRate / stats.filter.predictedRate).toBeCloseTo(1, 0.7);
  expect(stats.filter.predictedRate).toBeCloseTo(0.02, 2);
  const last = progress.findLast(({ phase }) => phase === "probe");
  expect(last).toMatchObject({ input: files[1], bytes: last.totalBytes });
});

test("the smaller file is the build side, and a file wins over a stream", async () => {
  const sideOf = async (left, right) => (await join(left, right, { on: "id" }).writeTo(new PassThrough())).build.side;
  expect(await sideOf(fileOf(`${LEFT}4,longer\n`), fileOf(RIGHT))).toBe("right");
  expect(await sideOf(Buffer.from("id\n"), fileOf(RIGHT))).toBe("right");
  expect(await sideOf(Buffer.from(LEFT), Buffer.from("id\n"))).toBe("left");
});
