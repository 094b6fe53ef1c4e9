// Paths within the package. They are valid from this file and from the bundles, which are all at the top of dist/.

/** The worker threads' script. It is bundled, since a worker that loads a dozen modules starts several times slower. */
export const WORKER_SCRIPT_URL: URL = new URL("./thread.cjs", import.meta.url);
/** Validation has a script of its own, so that it shares no code with the join's threads. */
export const VALIDATION_SCRIPT_URL: URL = new URL("./validation-thread.cjs", import.meta.url);
export const PACKAGE_JSON_URL: URL = new URL("../package.json", import.meta.url);
