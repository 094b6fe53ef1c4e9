// This file and the bundles all lie at the top of dist/, so these hold for each of them.

/** A worker thread is a bundle of its own, since one that loads a dozen modules starts several times slower. */
export const THREAD: URL = new URL("./thread.cjs", import.meta.url);
export const MANIFEST: URL = new URL("../package.json", import.meta.url);
