// Installs the package as a stranger would, from its tarball and from git, and uses it from there.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { cpSync, existsSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";

const root = process.cwd();
const { devDependencies, exports } = JSON.parse(readFileSync("package.json", "utf8"));
const scratch = mkdtempSync(join(tmpdir(), "bloomjoin-package-"));
process.on("exit", () => rmSync(scratch, { recursive: true, force: true }));

/** Packs this checkout's better-sqlite3 as a prebuilt binary, so that installing the same version compiles nothing. */
function offerPrebuiltSqlite() {
  const from = join(root, "node_modules/better-sqlite3");
  const { version } = JSON.parse(readFileSync(join(from, "package.json"), "utf8"));
  const name = `better-sqlite3-v${version}-node-v${process.versions.modules}-${process.platform}-${process.arch}.tar.gz`;
  execFileSync("tar", ["-czf", join(scratch, name), "-C", from, "build/Release/better_sqlite3.node"]);
  process.env.npm_config_better_sqlite3_local_prebuilds = scratch;
}

function shell(script, cwd) {
  const env = { ...process.env, PATH: `${join(cwd, "node_modules/.bin")}${delimiter}${process.env.PATH}` };
  return execFileSync("bash", ["-euc", script], { cwd, env, encoding: "utf8", stdio: ["ignore", "pipe", "inherit"] });
}

function install(name, source) {
  const project = join(scratch, name);
  mkdirSync(project);
  writeFileSync(join(project, "package.json"), '{ "private": true, "type": "module" }');
  const tools = ["typescript", "@types/node"].map((tool) => `'${tool}@${devDependencies[tool]}'`);
  shell(`npm install '${source}' ${tools.join(" ")}`, project);
  cpSync("data", join(project, "data"), { recursive: true });
  return project;
}

/** Code marked `no-run` needs a server or a file that is not here, and is only compiled. */
function checkDocs(project) {
  const pages = [
    "README.md",
    ...readdirSync("docs")
      .filter((name) => name.endsWith(".md"))
      .map((name) => `docs/${name}`),
  ];
  const blocks = pages.flatMap((page) => [
    ...readFileSync(page, "utf8").matchAll(/^```(sh|ts)( no-run)?\n(.*?)^```/gms),
  ]);
  assert.ok(blocks.length > 10);
  for (const page of pages) {
    for (const [, link] of readFileSync(page, "utf8").matchAll(/\]\(([^)#:]+)[#)]/g))
      assert.ok(existsSync(join(page, "..", link)), `${page} links to ${link}`);
  }
  for (const [index, [, language, , code]] of blocks.entries())
    if (language === "ts") writeFileSync(join(project, `doc-${index}.ts`), code);
  const entries = Object.keys(exports).filter((path) => !path.endsWith(".json"));
  writeFileSync(
    join(project, "entries.ts"),
    entries.map((path, index) => `export * as entry${index} from "bloomjoin${path.slice(1)}";\n`).join(""),
  );
  shell("tsc --strict --module nodenext --target es2022 --types node *.ts && node entries.js", project);
  for (const [index, [, language, noRun, code]] of blocks.entries())
    if (!noRun) shell(language === "sh" ? code : `node doc-${index}.js`, project);
}

function checkCommand(project) {
  // Large enough to start a worker thread.
  writeFileSync(
    join(project, "large.csv"),
    `customer_id,note\n${`nobody,${"x".repeat(1000)}\n`.repeat(20_000)}C00007,found\n`,
  );
  shell("bloomjoin join data/customers.csv large.csv --on 1 --threads 2 -o out.csv --stats-json stats.json", project);
  const { threads, outputRows } = JSON.parse(readFileSync(join(project, "stats.json"), "utf8"));
  assert.deepEqual([threads, outputRows], [2, 1]);
  shell("bloomjoin validate data/customers.csv large.csv out.csv --on 1", project);
  // The optional peers are absent here, and each is named before any connection is tried.
  for (const [args, advice] of [
    ["join out.csv 'postgres://127.0.0.1/d#t' --on 1", "npm install pg"],
    ["join out.csv 'mysql://127.0.0.1/d#t' --on 1", "npm install mysql2"],
    ["worker --redis redis://127.0.0.1 --root .", "npm install bullmq ioredis"],
  ]) {
    assert.ok(shell(`bloomjoin ${args} 2>&1 || true`, project).includes(advice), advice);
  }
}

offerPrebuiltSqlite();
const tarball = join(
  scratch,
  shell(`npm pack --silent --pack-destination '${scratch}'`, root).trim().split("\n").at(-1),
);
process.stdout.write(shell(`publint --strict '${tarball}' && attw --profile esm-only '${tarball}'`, root));
for (const [name, source] of [
  ["tarball", tarball],
  ["git", `git+file://${root}`],
]) {
  const project = install(name, source);
  checkCommand(project);
  checkDocs(project);
  console.log(`Installed from ${name}: the command, every entry point and the docs' code work.`);
}
