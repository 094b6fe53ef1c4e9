// Scans text that can only be read in order, on the main thread.

import { describeFault } from "../../csv/faults.js";
import { MOST_RECORD_BYTES } from "../../csv/limits.js";
import { CR } from "../../csv/line-ends.js";
import type { CsvText } from "../../csv/relation.js";
import { InputError } from "../../errors.js";
import type { Batch } from "./scan-task.js";
import type { Scanner } from "./scanner.js";

/** `chunks` must be valid UTF-8. An error from them that has no line gets the one that reading had reached. */
export async function* scanStream(
  scanner: Scanner,
  text: CsvText,
  chunks: AsyncIterable<Buffer>,
  firstLine: number,
): AsyncGenerator<Batch> {
  let line = firstLine;
  let afterReturn = false;
  let held = 0;
  let enough = scanner.spec.chunkBytes;

  const scanHeld = (atEnd: boolean): Batch => {
    const taken = scanner.scan(held, held, atEnd);
    line += scanner.countLines(taken, afterReturn);
    const fault = scanner.fault ?? (held - taken >= MOST_RECORD_BYTES ? ({ kind: "too-long" } as const) : undefined);
    if (fault) throw new InputError(text.name, describeFault(fault, text.rules), { line });
    const buffer = scanner.text(held);
    if (taken > 0) afterReturn = buffer[taken - 1] === CR;
    buffer.copyWithin(0, taken);
    held -= taken;
    // Waiting for twice the unfinished record keeps the scanning of a long one linear.
    enough = Math.min(MOST_RECORD_BYTES, Math.max(scanner.spec.chunkBytes, 2 * held));
    return scanner.take();
  };

  const iterator = chunks[Symbol.asyncIterator]();
  const nextChunk = async (): Promise<IteratorResult<Buffer>> => {
    try {
      return await iterator.next();
    } catch (error) {
      if (!(error instanceof InputError) || error.line !== undefined || !text.hasLines) throw error;
      scanHeld(false);
      throw new InputError(error.input, error.reason, {
        line: line + scanner.countLines(held, afterReturn),
        cause: error.cause,
      });
    }
  };

  scanner.text(0);
  for (let next = await nextChunk(); !next.done; next = await nextChunk()) {
    for (let offset = 0; offset < next.value.length; ) {
      const part = next.value.subarray(offset, offset + enough - held);
      scanner.text(held + part.length, held).set(part, held);
      held += part.length;
      offset += part.length;
      if (held >= enough) yield scanHeld(false);
    }
  }
  yield scanHeld(true);
}
