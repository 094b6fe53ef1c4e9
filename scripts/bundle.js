// Bundles the command and the worker as CommonJS. Loading them as a hundred ES modules takes longer than a small join.
import { appendFileSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const leanStart = {
  name: "lean start",
  setup(bundler) {
    // The plotting library is ESM only, so the experiment stays outside.
    bundler.onResolve({ filter: /^\.\.\/experiment\// }, ({ path }) => ({ path: path.slice(1), external: true }));
    // commander goes inside, without its support for subcommands that are programs, which loads much of Node.
    bundler.onResolve({ filter: /^commander$/ }, () => ({ path: fileURLToPath(import.meta.resolve("commander")) }));
    bundler.onResolve({ filter: /^node:child_process$/ }, ({ path }) => ({ path, namespace: "unused" }));
    bundler.onLoad({ filter: /./, namespace: "unused" }, () => ({ contents: "module.exports = {};" }));
  },
};

await build({
  entryPoints: { bloomjoin: "dist/cli/main.js", "scan-worker": "dist/join/scan/scan-worker.js" },
  outdir: "dist",
  outExtension: { ".js": ".cjs" },
  bundle: true,
  packages: "external",
  platform: "node",
  target: "node20",
  minify: true,
  lineLimit: 200,
  plugins: [leanStart],
  define: { "import.meta.url": "moduleUrl" },
  banner: { js: '"use strict";\nconst moduleUrl = require("node:url").pathToFileURL(__filename);' },
});
appendFileSync(
  "dist/bloomjoin.cjs",
  `\n/*! This file includes commander:\n${readFileSync("node_modules/commander/LICENSE", "utf8")}*/\n`,
);
