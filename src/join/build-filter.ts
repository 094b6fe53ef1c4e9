import type { Relation } from "../csv/relation.js";
import type { KeyRules } from "../filters/key-options.js";
import { BlockFilter } from "./block-filter.js";
import type { RelationScanner } from "./scan/scan-relation.js";
import { addCounts, noRows, type RowCounts, type ScanFilter } from "./scan/scan-task.js";
import { Spool } from "./spool.js";
import type { FilterStats } from "./stats.js";

export interface FilterChoice {
  readonly enabled: boolean;
  readonly fpr: number | undefined;
}

export interface BuiltFilter {
  readonly rows: RowCounts;
  readonly filter?: ScanFilter;
  readonly facts?: Omit<FilterStats, "falsePositives" | "observedRate">;
}

/** A false positive costs as much as scanning 40 rows, so spend bits freely while the filter fits the processor's cache. */
export function defaultRate(keys: number): number {
  return keys <= 250_000 ? 0.0001 : 0.001;
}

/** Reads the build side's keys once. Their hashes wait in a spool until their number is known. */
export async function buildFilter(
  relation: Relation,
  keyRules: KeyRules,
  choice: FilterChoice,
  scanner: RelationScanner,
): Promise<BuiltFilter> {
  const { budget, workspace } = scanner;
  const rows = noRows();
  const hashes = new Spool(workspace, budget.spoolBytes);
  for await (const batch of scanner.scan(relation, { collect: "hashes", keyRules }, "build")) {
    addCounts(rows, batch);
    if (choice.enabled) hashes.add(batch.bytes);
  }
  if (!choice.enabled) return { rows };
  const keys = rows.survivors;
  const filter = BlockFilter.sizedFor(keys, choice.fpr ?? defaultRate(keys), budget.filterBytes);
  for await (const chunk of hashes.chunks()) filter.addHashes(chunk);
  hashes.discard();
  const facts = {
    kind: "split-block",
    hash: "xxh64",
    keys,
    bits: filter.bits,
    predictedRate: filter.falsePositiveRate(),
  };
  return { rows, filter: { blocks: filter.share() }, facts };
}
