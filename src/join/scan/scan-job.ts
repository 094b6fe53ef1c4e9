// A worker's share of a file's ranges.
import type { MessagePort } from "node:worker_threads";
import { InputError } from "../../errors.js";
import { detach, type RangeMessage, RangeQueue, type ScanJob } from "./range-queue.js";
import { type RangeResult, rangeCount, scanGuessing } from "./scan-range.js";
import { Scanner } from "./scanner.js";

export async function runScanJob(
  { spec, plan, counters, mostWaitingBytes }: ScanJob,
  port: MessagePort,
): Promise<void> {
  const queue = new RangeQueue(rangeCount(plan), mostWaitingBytes, counters);
  if (queue.isDrained()) return;
  const scanner = await Scanner.create(spec);
  for (let index = await queue.claimWhenRoom(); index !== undefined; index = await queue.claimWhenRoom()) {
    let result: RangeResult;
    try {
      result = detach(scanGuessing(scanner, plan, index));
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      // The main thread scans the range again, and so meets the same error in its proper order.
      result = detach({ start: -1, next: -1, batch: scanner.take(), sawUtf8: false, reads: [] });
    }
    queue.hold(result);
    port.postMessage({ index, result } satisfies RangeMessage, [result.batch.bytes.buffer as ArrayBuffer]);
  }
}
