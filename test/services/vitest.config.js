import config from "../../vitest.config.js";

export default {
  test: {
    ...config.test,
    testTimeout: 180_000,
    // The files share the servers, and some tests change a server's settings or list its queries.
    fileParallelism: false,
    include: ["test/services/*.test.js"],
    exclude: [],
    globalSetup: "test/services/global-setup.js",
  },
};
