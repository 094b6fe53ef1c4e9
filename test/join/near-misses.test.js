import { join } from "bloomjoin";
import { expect, test } from "vitest";
import { fileOf, lines, textOf } from "../support/files.js";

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
  ["same\nAB\n", "same\nab\n", /"AB" in .* "ab" in .* only in case; .* add `ignoreCase: true`$/],
  ["same\nab\n", "same\nab \n", /add `trim: true`$/],
  ["same\n7\n", "same\n007\n", /add `numeric: true`$/],
  ["same\né\n", "same\ne\u0301\n", /add `normalize: true`$/],
  ["same\nab\n", "same\n AB\n", /add `trim: true` `ignoreCase: true`$/],
  [lines(9000, (i) => `k${i}`), "k1\nK8765\n", /"k8765" .* "K8765"/],
  ["2026-01-31\n", "31/01/2026\n", /^no keys matched: .*"2026-01-31".*"31\/01\/2026"$/],
  ["ab\nAB\n", "ab\nAB\nother\n", /^$/],
])("near misses are explained (%#)", async (left, right, notice) => {
  expect(await noticesOf(left, right)).toMatch(notice);
});

test("when nothing matches, a short list's lookalike is found far down the other file", async () => {
  const notices = [];
  const orders = fileOf(`id\n${lines(5000, (i) => `C${i}`)}`);
  await textOf(join([{ id: "c4000" }], orders, { on: "id", build: "left", onNotice: (text) => notices.push(text) }));
  expect(notices.join()).toMatch(/"c4000".*"C4000".*ignoreCase/);
});
