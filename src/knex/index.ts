export { GuardError } from "../errors.js";
export { extendKnex } from "./extend.js";
export type { Guard } from "./guard.js";
export type { GuardInfo } from "./guard-info.js";
export { createGuard, dropGuard, type GuardOptions, listGuards, openGuard } from "./manage-guards.js";
export { migrateDown, migrateUp } from "./migrate.js";
export { createQueryFilter, type QueryFilter, whereMayBeIn } from "./query-filter/query-filter.js";
export type { GuardKey, GuardStats, SyncGuard } from "./sync-guard.js";
export { whereInList } from "./where-in-list.js";
