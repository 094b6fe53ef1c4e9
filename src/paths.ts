// This file and the bundles all lie at the top of dist/, so these hold for each of them.

/** The worker is a bundle of its own, since a thread that loads a dozen modules starts several times slower. */
export const SCAN_WORKER: URL = new URL("./scan-worker.cjs", import.meta.url);
export const MANIFEST: URL = new URL("../package.json", import.meta.url);
