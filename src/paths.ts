// Paths within the package. They are valid from this file and from the package's own bundles, which are all at the top of
// dist/. An application's bundler moves the code away from those files, and in CommonJS leaves it no `import.meta.url`.
import { createRequire } from "node:module";

const moduleLocation: string | undefined = import.meta.url;

/** Undefined inside an application's bundle. */
function findInPackage(path: string): URL | undefined {
  const isInPackage = /\/dist\/(paths\.js|command\.cjs)$/.test(String(moduleLocation));
  return isInPackage ? new URL(path, moduleLocation) : undefined;
}

/** The worker threads' script. It is bundled, since a worker that loads a dozen modules starts several times slower. */
export const WORKER_SCRIPT_URL: URL | undefined = findInPackage("./thread.cjs");
/** Validation has a script of its own, so that it shares no code with the join's threads. */
export const VALIDATION_SCRIPT_URL: URL | undefined = findInPackage("./validation-thread.cjs");
export const PACKAGE_JSON_URL: URL | undefined = findInPackage("../package.json");

/** Loads a dependency at the moment of the call, from wherever this code lies. */
export function requireNow<Module>(name: string): Module {
  return createRequire(moduleLocation ?? __filename)(name);
}
