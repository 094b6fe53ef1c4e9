import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.js"],
    exclude: ["test/services/**"],
    setupFiles: process.env.NODE_V8_COVERAGE ? ["test/support/coverage.js"] : [],
    testTimeout: 60_000,
    hookTimeout: 60_000,
    // The built package runs as Node loads it, with no transform in between.
    server: { deps: { external: [/\/dist\//] } },
  },
});
