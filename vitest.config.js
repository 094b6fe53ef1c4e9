import { resolve } from "node:path";
import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    exclude: ["test/services/**"],
    setupFiles: process.env.NODE_V8_COVERAGE ? ["test/support/coverage.js"] : [],
    // The command keeps its bytecode in this folder, and not in the developer's own.
    env: { XDG_CACHE_HOME: resolve("node_modules/.cache") },
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // The built package runs as Node loads it, with no transform in between.
    server: { deps: { external: [/\/dist\//] } },
  },
});
