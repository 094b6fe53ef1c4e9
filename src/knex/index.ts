export { GuardError } from "../base/errors.js";
export type { GuardInfo } from "../guards/guard-info.js";
export type { GuardKey, GuardStats, SyncGuard } from "../guards/sync-guard.js";
export { extendKnex } from "./extend.js";
export type { Guard } from "./guard.js";
export { createGuard, dropGuard, type GuardOptions, listGuards, openGuard } from "./manage-guards.js";
export { migrateDown, migrateUp } from "./migrate.js";
export { whereInList } from "./where-in-list.js";
export { createQueryFilter, type QueryFilter, whereMayBeIn } from "./where-may-be-in.js";
