import { execSync } from "node:child_process";
import { chmodSync, rmSync } from "node:fs";
import "./build-kernel.js";

rmSync("dist", { recursive: true, force: true });
try {
  // With `--coverage`, source maps lead from the modules and the bundles back to src/.
  execSync(process.argv.includes("--coverage") ? "tsc --sourceMap" : "tsc", { stdio: "inherit" });
} catch {
  process.exit(1);
}
await import("./bundle.js");
await import("./bundle-plots.js");
chmodSync("dist/bloomjoin.cjs", 0o755);
