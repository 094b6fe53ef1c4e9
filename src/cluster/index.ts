export { ClusterError } from "../base/errors.js";
export { type ClusterJoinOptions, clusterJoin } from "./cluster-join.js";
export { type ClusterWorker, startWorker, type WorkerOptions } from "./worker.js";
