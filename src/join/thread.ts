// A worker thread's entry point. Its jobs take turns, so it can answer for its table between two ranges of a scan.
import { parentPort, workerData } from "node:worker_threads";
import { adoptScanModule } from "../kernel/scan-kernel.js";
import { runScanJob } from "./scan/scan-job.js";
import { serveTable } from "./table/table-job.js";
import type { Assignment } from "./worker-pool.js";

adoptScanModule(workerData);
parentPort?.on("message", ({ job, port }: Assignment) =>
  "spec" in job ? runScanJob(job, port) : serveTable(job, port),
);
