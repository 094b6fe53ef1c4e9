import type { Pushdown, PushdownStats, Relation } from "../csv/relation.js";
import { packedKeys } from "../kernel/packed-row.js";
import type { BuiltFilter } from "./build-filter.js";
import { type KeyFilter, toLibraryFilter } from "./key-filter.js";
import type { RelationScanner } from "./scan/scan-relation.js";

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
      for await (const { bytes } of scanner.scan(build, { collect: "survivors", keys: keyRules }, "build"))
        yield packedKeys(bytes);
    },
    filter: () => toLibraryFilter(built.filter as KeyFilter),
    report,
  };
}
