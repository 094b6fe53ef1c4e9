import config from "../../vitest.config.js";

export default {
  test: { ...config.test, include: ["test/services/*.test.js"], globalSetup: "test/services/global-setup.js" },
};
