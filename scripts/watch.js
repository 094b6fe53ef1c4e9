// `npm run test:watch [FILTER…]` builds and runs the tests again after each change. The tests run against dist/, so
// vitest's own watch mode would miss a change to the source.
import { spawnSync } from "node:child_process";
import { watch } from "node:fs";

const SETTLE_MS = 200;
const run = (command, ...args) => spawnSync(command, args, { stdio: "inherit" }).status === 0;

let needsBuild = true;
let timer;

function check() {
  if (needsBuild) console.log("Building…");
  if (needsBuild) needsBuild = !run(process.execPath, "scripts/build.js");
  if (!needsBuild) run("vitest", "run", ...process.argv.slice(2));
  console.log("Waiting for changes in src/ and test/.");
}

for (const folder of ["src", "test"]) {
  watch(folder, { recursive: true }, (_event, file) => {
    if (file?.includes("generated")) return;
    needsBuild ||= folder === "src";
    clearTimeout(timer);
    timer = setTimeout(check, SETTLE_MS);
  });
}
check();
