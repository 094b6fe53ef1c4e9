// A worker thread's entry point: it scans the ranges of one job after another.
import { parentPort, workerData } from "node:worker_threads";
import { InputError } from "../../errors.js";
import { adoptScanModule } from "../../kernel/scan-kernel.js";
import { detach, type RangeMessage, RangeQueue, type ScanJob } from "./range-queue.js";
import { type RangeResult, rangeCount, scanGuessing } from "./scan-range.js";
import { Scanner } from "./scanner.js";

async function work({ spec, plan, counters, mostWaitingBytes, port }: ScanJob): Promise<void> {
  const queue = new RangeQueue(rangeCount(plan), mostWaitingBytes, counters);
  if (queue.isDrained()) return;
  const scanner = await Scanner.create(spec);
  for (let index = queue.claimWhenRoom(); index !== undefined; index = queue.claimWhenRoom()) {
    let result: RangeResult;
    try {
      result = detach(scanGuessing(scanner, plan, index));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // The main thread scans the range again, and so meets the same error in its proper order.
      result = detach({ start: -1, next: -1, batch: scanner.take(), sawUtf8: false });
    }
    queue.hold(result);
    port.postMessage({ index, result } satisfies RangeMessage, [result.batch.bytes.buffer as ArrayBuffer]);
  }
}

adoptScanModule(workerData);
parentPort?.on("message", work);
