import { join } from "bloomjoin";
import { expect, test } from "vitest";
import { textOf } from "../support/files.js";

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
