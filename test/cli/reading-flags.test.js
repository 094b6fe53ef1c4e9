import { join } from "bloomjoin";
import { expect, test } from "vitest";
import { folderWith, run, textOf } from "../support/files.js";

test("each reading option has a form for one side", () => {
  const folder = folderWith({ l: "junk\n1:'a:b'\n", r: Buffer.from("id;b;c\n1;\xb3\n", "latin1") });
  const args =
    "join l r --on 1 --left-skip-lines 1 --left-no-header --left-delimiter : --left-quote ' --right-encoding cp1250 --right-ragged pad";
  expect(run(args, folder).stdout).toBe("column1,column2,b,c\n1,a:b,ł,\n");
});

test.each([
  ["id,b\n1\n", {}, '`right: { ragged: "pad" }`', "--right-ragged pad"],
  ['id,b\n1,"a\\"b"\n', {}, '`right: { escape: "\\\\" }`', "--right-escape '\\'"],
  ["17\n18\n", {}, "`right: { header: false }`", "--right-no-header"],
  [
    "id,b\n1,p\n",
    { select: "--x" },
    "`select` picks",
    '--select picks among the result\'s columns: there is no column "--x"',
  ],
])("code is told an option's name, and the command its flag (%#)", async (right, options, name, flag) => {
  const folder = folderWith({ l: "id,a\n1,x\n", r: right });
  await expect(textOf(join(folder.path("l"), folder.path("r"), { on: "id", ...options }))).rejects.toThrow(name);
  expect(run(`join l r --on id${options.select ? " --select=--x" : ""}`, folder).stderr).toContain(flag);
});
