// Released migrations never change. A new one goes at the end, with `statements` for connections that have no knex.
import * as guards from "./001-guards.js";

export const migrations = [{ name: "001-guards", ...guards }];
