import { BloomjoinError } from "../base/errors.js";
import { showList } from "../base/printable.js";
import { FileSource } from "../relation/byte-source.js";
import type { Pair } from "../relation/pair.js";
import { plainText, singleText } from "../relation/single-text.js";
import type { Budget } from "../runtime/budget.js";
import type { TempFile } from "../runtime/temp-file.js";
import type { Workspace } from "../runtime/workspace.js";
import { Comparer } from "./comparer.js";
import { collectEvidence } from "./find-causes.js";
import { ownLineup } from "./line-up.js";
import { makeReport } from "./make-report.js";
import { readingDelimiter } from "./open-result.js";
import { asWritten, referenceColumns } from "./reference-columns.js";
import type { Row } from "./row-lines.js";
import { ValidationError } from "./validation-error.js";

/** Checks what the fast path has just written: `lines` holds its rows, without a header. The inputs must be retained. */
export async function proveOwnResult(
  pair: Pair,
  columns: Row,
  lines: TempFile,
  budget: Budget,
  workspace: Workspace,
): Promise<void> {
  const name = "the result";
  const expected = referenceColumns(pair).map((column) => column.name);
  const written = columns.map((column) => asWritten(column, pair.format.escapeFormulas));
  if (JSON.stringify(written) !== JSON.stringify(expected))
    throw new BloomjoinError(`the result's columns should be ${showList(expected)}, not ${showList(written)}`);
  const result = singleText(
    { name, columns, key: [], header: false, delimiter: undefined, size: lines.size, sample: [] },
    plainText(name, columns, readingDelimiter(pair)),
    new FileSource(name, { fd: lines.fd, start: 0, end: lines.size }),
    workspace,
  );
  const bytes = (pair.left.size ?? 0) + (pair.right.size ?? 0) + lines.size;
  const comparer = new Comparer(pair, result, { bytes, budget, mayHaveEmptyTail: false }, workspace);
  const comparison = await comparer.compare({ ...pair, lineup: ownLineup(pair), looseNumbers: false });
  if (comparison.differing > 0)
    throw new ValidationError(makeReport(await collectEvidence(comparison, comparer), [], comparer));
}
