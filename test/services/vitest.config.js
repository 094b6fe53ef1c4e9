import config from "../../vitest.config.js";

export default {
  test: {
    ...config.test,
    testTimeout: 180_000,
    include: ["test/services/*.test.js"],
    globalSetup: "test/services/global-setup.js",
  },
};
