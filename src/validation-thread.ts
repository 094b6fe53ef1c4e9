// The entry point of a validation's worker threads.
import { workerData } from "node:worker_threads";
import { serveJobs } from "./runtime/serve-jobs.js";
import "./validate/map-join.js";
import "./validate/tally.js";

serveJobs(workerData);
