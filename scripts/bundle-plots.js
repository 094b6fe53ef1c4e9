// Replaces dist/experiment/plot-library.js with a bundle, and gathers the licences of the packages in it.
import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { build } from "esbuild";

const LIBRARY = "dist/experiment/plot-library.js";

const { metafile } = await build({
  entryPoints: [LIBRARY],
  outfile: LIBRARY,
  allowOverwrite: true,
  bundle: true,
  format: "esm",
  platform: "node",
  target: "node20",
  // linkedom tries this optional package, and does without it.
  external: ["canvas"],
  minify: true,
  lineLimit: 200,
  legalComments: "none",
  banner: { js: "/*! The licences of the packages in this file are in plot-library.LICENSES.txt. */" },
  metafile: true,
});

const included = Object.entries(metafile.outputs[LIBRARY].inputs).filter(([, { bytesInOutput }]) => bytesInOutput > 0);
const folders = new Set(included.flatMap(([path]) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
const licences = [...folders].sort().map((folder) => {
  const { name, version } = JSON.parse(readFileSync(`${folder}/package.json`, "utf8"));
  const file = readdirSync(folder).find((each) => /^licen[cs]e/i.test(each));
  if (!file) throw new Error(`${name} has no licence file to ship`);
  return `## ${name} ${version}\n\n${readFileSync(`${folder}/${file}`, "utf8").trim()}\n`;
});
writeFileSync("dist/experiment/plot-library.LICENSES.txt", licences.join("\n"));
