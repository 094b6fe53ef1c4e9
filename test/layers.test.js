import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, sep } from "node:path";
import { expect, test } from "vitest";
import { ROOT } from "./support/files.js";

/** Lowest first. "" is the files at the top of src/. */
const LAYERS = [
  [""],
  ["kernel"],
  ["filters"],
  ["csv"],
  ["tables"],
  ["inputs", "runtime"],
  ["scan"],
  ["join", "validate"],
  ["cluster", "knex", "experiment"],
  ["cli"],
];

const folderOf = (path) => (path.includes(sep) ? path.split(sep)[0] : "");
const layerOf = (path) => LAYERS.findIndex((folders) => folders.includes(folderOf(path)));
const imports = readdirSync(join(ROOT, "src"), { recursive: true })
  .filter((file) => file.endsWith(".ts") && file !== "index.ts")
  .flatMap((file) =>
    [...readFileSync(join(ROOT, "src", file), "utf8").matchAll(/(?:from |import\()"([^"]+)"/g)].map(([, name]) => ({
      file,
      name,
      target: name.startsWith(".") ? join(dirname(file), name) : undefined,
    })),
  );
const offenders = (isWrong) => imports.filter(isWrong).map(({ file, name }) => `${file} imports ${name}`);

test("imports point down the layers", () => {
  expect(imports.length).toBeGreaterThan(300);
  expect(offenders(({ file, target }) => layerOf(file) < 0 || (target && layerOf(target) > layerOf(file)))).toEqual([]);
});

test("validation shares no scanning, hashing or joining code with the fast path", () => {
  const shared = ({ target }) =>
    ["join", "scan", "kernel", "filters"].includes(folderOf(target ?? "")) || target?.includes("split-records");
  // The key options' type is the one exception, and no code comes with it.
  expect(offenders((each) => folderOf(each.file) === "validate" && shared(each))).toEqual([
    `${join("validate", "reference-key.ts")} imports ../filters/key-options.js`,
  ]);
  expect(readFileSync(join(ROOT, "dist/validate/reference-key.js"), "utf8")).not.toContain("import ");
});
