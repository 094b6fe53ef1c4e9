import { validate } from "bloomjoin";
import { expect, test } from "vitest";
import { folderWith, run } from "../support/files.js";

const LEFT = "name,id,score\nAnn,a,7\nCy,c,9\n";
const RIGHT = "ref,id,name\n1,a,pen\n4,e,mug\n";
const check = (result, options, [left, right] = [LEFT, RIGHT]) =>
  validate(...[left, right, result].map((text) => Buffer.from(text)), { on: "id", ...options });

const RIGHT_RESULTS = [
  ["SQL's *, with repeated names", "name,id,score,ref,id,name\nAnn,a,7,1,a,pen\n"],
  ["DuckDB's ON", "name,id,score,ref,id_1,name_1\nAnn,a,7,1,a,pen\n"],
  ["DuckDB's USING, right first", "ref,id,name,name_1,score\n1,a,pen,Ann,7\n"],
  ["PostgreSQL's USING", "id,name,score,ref,name\na,Ann,7,1,pen\n"],
  ["a SQLite table made from a join", "name,id,score,ref,id:1,name:1\nAnn,a,7,1,a,pen\n"],
  ["upper-case names", "NAME,ID,SCORE,REF,NAME_1\nAnn,a,7,1,pen\n"],
  ["pandas", ",name_x,id,score,ref,name_y,_merge\n0,Ann,a,7,1,pen,both\n"],
  ["pandas, with its columns reordered", "id,name_y,name_x,score,ref\na,pen,Ann,7,1\n"],
  ["Polars, right first", "ref,id,name,name_right,score\n1,a,pen,Ann,7\n"],
  ["our own names in that order", "ref,id,name,name_right,score\n1,a,Ann,pen,7\n"],
  ["R", '"","id","name.x","score","ref","name.y"\n"1","a","Ann",7,1,"pen"\n'],
  ["Miller", "id,left_name,score,ref,right_name\na,Ann,7,1,pen\n"],
  ["csvkit", "name,id,score,ref,name2\nAnn,a,7,1,pen\n"],
  ["tables' prefixes, mixed", "o.name,c.id,c.name,o.ref,c.score\npen,a,Ann,1,7\n"],
  ["aliases, right first", "r.ref,r.id,r.name,l.name,l.id,l.score\n1,a,pen,Ann,a,7\n"],
];

test.each(RIGHT_RESULTS)("%s passes, and fails with the clashing values swapped", async (name, result) => {
  expect(await check(result)).toMatchObject({ ok: true, linedUpBy: "name" });
  // These two are each other with the values swapped.
  if (/^(Polars|our own)/.test(name)) return;
  const swapped = result.replace(/Ann|pen/g, (value) => (value === "Ann" ? "pen" : "Ann"));
  expect(await check(swapped)).toMatchObject({ ok: false, missing: { count: 1 } });
});

test("when every column clashes, only the names say which side is first", async () => {
  const inputs = ["id,v\n1,x\n", "id,v\n1,p\n"];
  for (const header of ["id,v,v_right", "id,v,v_1", "id,v_x,v_y"]) {
    expect(await check(`${header}\n1,x,p\n`, {}, inputs)).toMatchObject({ ok: true });
    expect(await check(`${header}\n1,p,x\n`, {}, inputs)).toMatchObject({
      ok: false,
      causes: [{ kind: "swapped-columns" }],
    });
  }
  expect(await check("1,p,x\n", { result: { header: false } }, inputs)).toMatchObject({ ok: false });
});

test.each([
  ["name,id,score,ref,id_1,name_1\nAnn,a,7,1,a,pen\nCy,c,9,,,\n,,,4,e,mug\n", true],
  ["name,id,score,ref,id_1,name_1\nAnn,a,7,1,a,pen\nCy,c,9,,c,\n,e,,4,e,mug\n", false],
  ["name_x,id,score,ref,name_y,_merge\nAnn,a,7,1,pen,both\nCy,c,9,,,left_only\n,e,,4,mug,right_only\n", true],
  ["name_x,id,score,ref,name_y,_merge\nAnn,a,7,1,pen,both\nCy,c,9,,,right_only\n,e,,4,mug,right_only\n", false],
  ["ref,id,name_x,name_y,score,_merge\n1,a,pen,Ann,7,both\n,c,,Cy,9,right_only\n4,e,mug,,,left_only\n", true],
])("a full join's kept keys and indicator are checked (%#)", async (result, ok) => {
  expect(await check(result, { how: "full" })).toMatchObject({ ok });
});

test.each(["Ann,a,7,pen", "Ann,a,7,a,pen", "a,pen,Ann,7", "a,Ann,7,pen", "a,pen,Ann,a,7"])(
  "with no header, the values choose among the usual orders: %s",
  async (row) => {
    expect(await check(`${row}\n`, { result: { header: false } }, [LEFT, "id,name\na,pen\n"])).toMatchObject({
      ok: true,
      linedUpBy: "position",
    });
  },
);

test("keys of different names may stand under either, or both", async () => {
  const [options, inputs] = [{ on: undefined, leftOn: "id", rightOn: "owner" }, ["id,a\n1,x\n", "owner,id\n1,p\n"]];
  for (const result of ["id,a,owner,id_1\n1,x,1,p\n", "id_x,a,owner,id_y\n1,x,1,p\n", "owner,id,a\n1,p,x\n"])
    expect(await check(result, options, inputs), result).toMatchObject({ ok: true });
});

test("the report and a notice say how the columns were lined up", async () => {
  const notices = [];
  const { columns } = await check(RIGHT_RESULTS[6][1], { onNotice: (text) => notices.push(text) });
  expect(columns.map(({ holds }) => holds)).toEqual([
    "row number",
    "left",
    "key",
    "left",
    "right",
    "right",
    "indicator",
  ]);
  expect(notices.join()).toContain('"name_x" = left "name", "id" = the key');
});

test.each([
  ["name,id,score,ref,name_1,total,total\nAnn,a,7,1,pen,5,6\n", "--result-ignore 6,7"],
  ["name,id,score,score_total,ref,name_1\nAnn,a,7,70,1,pen\n", "--result-ignore score_total"],
  ["name_x,id,ref,name_y\nAnn,a,1,pen\n", "--select name,id,ref,name_right"],
  ["id,name_y,note\na,pen,n\n", "--result-ignore note --select id,name_right"],
])("another column fails, with advice that works (%#)", (result, advice) => {
  const folder = folderWith({ l: LEFT, r: RIGHT, out: result });
  const { status, stderr } = run("validate l r out --on id", folder);
  expect([status, stderr.match(/--\S+ \S+$/gm).join(" ")]).toEqual([1, advice]);
  expect(run(`validate l r out --on id ${advice}`, folder).status).toBe(0);
});

test.each([
  ["7", "7.0", true],
  ["0.50", "5e-1", true],
  ["-0", "0.0", true],
  ["1e60", `1${"0".repeat(60)}`, true],
  ["9007199254740993", "9007199254740992.0", false],
  ["7", "7 ", false],
  ["", "0", false],
])("with looseNumbers, %j and %j are equal: %s", async (value, written, ok) => {
  const inputs = [`id,a\nk,${value}\n`, "id\nk\n"];
  expect(await check(`id,a\nk,${written}\n`, { looseNumbers: true }, inputs)).toMatchObject({ ok });
  expect(await check(`id,a\nk,${written}\n`, {}, inputs)).toMatchObject({ ok: false });
});
