import type { Pushdown, PushdownStats, Relation } from "../csv/relation.js";
import type { Filter } from "../filters/filter.js";
import type { KeyRules } from "../filters/key-options.js";
import { packedKeys } from "../kernel/packed-row.js";
import type { BuiltFilter } from "./build-filter.js";
import type { RelationScanner } from "./scan/scan-relation.js";
import type { ScanFilter } from "./scan/scan-task.js";

async function libraryFilter(filter: ScanFilter, keyOptions: KeyRules): Promise<Filter> {
  const { loadFilter, SplitBlockFilter } = await import("../filters/index.js");
  if ("saved" in filter) return loadFilter(filter.saved);
  const copy = new SplitBlockFilter({ bits: 8 * filter.blocks.length, keyOptions });
  copy.cells.set(filter.blocks);
  return copy;
}

/** What a probe side in a database may use to leave rows out before they are read. */
export function offerPushdown(
  build: Relation,
  built: BuiltFilter,
  { keyRules, fpr, needsEveryRow }: Pick<Pushdown, "keyRules" | "fpr"> & { readonly needsEveryRow: boolean },
  scanner: RelationScanner,
  report: (stats: PushdownStats) => void,
): Pushdown {
  return {
    refusal: needsEveryRow
      ? "this kind of join needs the unmatched rows too"
      : built.filter
        ? undefined
        : "the filter is off",
    keyRules,
    fpr,
    keyCount: built.rows.survivors,
    async *keys(): AsyncGenerator<Iterable<Uint8Array>> {
      for await (const { bytes } of scanner.scan(build, { collect: "survivors", keyRules }, "build"))
        yield packedKeys(bytes);
    },
    filter: () => libraryFilter(built.filter as ScanFilter, keyRules),
    report,
  };
}
