export { GuardError } from "../errors.js";
export { extendKnex } from "./extend.js";
export type { Guard } from "./guard.js";
export type { GuardInfo } from "./guard-registry.js";
export { createGuard, dropGuard, type GuardOptions, listGuards, openGuard } from "./manage-guards.js";
export { migrateDown, migrateUp } from "./migrate.js";
export type { GuardKey, GuardStats, SyncGuard } from "./sync-guard.js";
export { whereInList, whereMayBeIn } from "./where.js";
