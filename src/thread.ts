// A worker thread's entry point. It imports every file that defines a task.
import { workerData } from "node:worker_threads";
import { adoptScanModule } from "./kernel/scan-kernel.js";
import { JobRunner, type Report } from "./runtime/job-runner.js";
import type { WorkerData } from "./runtime/thread-pool.js";
import "./scan/collect.js";
import "./scan/fill-filter.js";
import "./join/exact/build-tasks.js";
import "./join/exact/round-tasks.js";
import "./join/exact/probe-tasks.js";

const { module, port, ...setup }: WorkerData = workerData;
adoptScanModule(module);

function send(report: Report): void {
  const bytes = report.kind === "message" && !report.slot ? report.message.bytes : undefined;
  port.postMessage(report, bytes ? [bytes.buffer as ArrayBuffer] : []);
}

const runner = new JobRunner(setup, send);
port.on("message", (command) => runner.handle(command));
send({ kind: "online" });
