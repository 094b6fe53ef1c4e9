// Makes the filter that the probe side streams through.
import type { Relation } from "../csv/relation.js";
import { InputError } from "../errors.js";
import type { FilterRecipe } from "../filters/create-filter.js";
import type { Filter } from "../filters/filter.js";
import { type KeyRules, keyRulesOf } from "../filters/key-options.js";
import type { HashName } from "../filters/names.js";
import { classicBits } from "../filters/sizing.js";
import { packedKeys } from "../kernel/packed-row.js";
import { plural } from "../printable.js";
import { BlockFilter, type KeyFilter, toKeyFilter } from "./key-filter.js";
import type { RelationScanner } from "./scan/scan-relation.js";
import { addCounts, noRows, type RowCounts, type ScanTask } from "./scan/scan-task.js";
import { Spool } from "./spool.js";
import type { FilterStats } from "./stats.js";

export interface FilterChoice {
  /** Whether to build one, or one that is ready. */
  readonly filter: boolean | Filter;
  readonly fpr: number | undefined;
  /** With a hash, the filter is a classic one. */
  readonly hash: HashName | undefined;
}

export interface BuiltFilter {
  readonly rows: RowCounts;
  readonly filter?: KeyFilter;
  readonly facts?: Omit<FilterStats, "falsePositives" | "observedRate">;
}

/** A false positive costs as much as scanning 40 rows, so spend bits freely while the filter fits the processor's cache. */
export function defaultRate(keys: number): number {
  return keys <= 250_000 ? 0.0001 : 0.001;
}

export async function readKeys(
  relation: Relation,
  task: ScanTask,
  scanner: RelationScanner,
  into?: Spool,
): Promise<RowCounts> {
  const rows = noRows();
  for await (const batch of scanner.scan(relation, task, "build")) {
    addCounts(rows, batch);
    into?.add(batch.bytes);
  }
  return rows;
}

/**
 * Reads a relation once into a filter of any kind, under the recipe's key options. Its keys wait in a spool until
 * `sizeFor` can be told their number.
 */
export async function fillFilter(
  relation: Relation,
  recipe: Omit<FilterRecipe, "capacity">,
  sizeFor: (keys: number) => Pick<FilterRecipe, "capacity" | "bits">,
  scanner: RelationScanner,
): Promise<{ readonly rows: RowCounts; readonly filter: Filter }> {
  const { createFilter } = await import("../filters/create-filter.js");
  const { hash = "xxh64", keyOptions = {} } = recipe;
  const spool = new Spool(scanner.workspace, scanner.budget.spoolBytes);
  const task = { collect: hash === "xxh64" ? "hashes" : "survivors", keys: keyRulesOf(keyOptions) } as const;
  const rows = await readKeys(relation, task, scanner, spool);
  const filter = createFilter({ ...recipe, ...sizeFor(rows.survivors) });
  for await (const chunk of spool.chunks()) {
    if (hash === "xxh64") filter.addHashes(new Int32Array(chunk.buffer, chunk.byteOffset, chunk.length / 4));
    else for (const key of packedKeys(chunk)) filter.addCanonical(key);
  }
  spool.discard();
  return { rows, filter };
}

function describe(filter: Filter, rows: RowCounts): BuiltFilter {
  const { kind, hash, keysAdded, bits } = filter;
  return {
    rows,
    filter: toKeyFilter(filter),
    facts: { kind, hash, keys: keysAdded, bits, predictedRate: filter.falsePositiveRate() },
  };
}

/** A filter that lacks a key would lose that key's rows, so it must pass the whole build side. */
async function checkReadyFilter(relation: Relation, filter: Filter, scanner: RelationScanner): Promise<BuiltFilter> {
  const built = describe(filter, noRows());
  const rows = await readKeys(relation, { collect: "hashes", keys: built.filter as KeyFilter }, scanner);
  const denied = rows.rows - rows.keyless - rows.survivors;
  if (denied === 0) return { ...built, rows };
  throw new InputError(
    relation.name,
    `the given filter denies the keys of ${plural(denied, "row")} here; build it from this input`,
  );
}

async function buildClassic(
  relation: Relation,
  keyRules: KeyRules,
  hash: HashName,
  fpr: number | undefined,
  scanner: RelationScanner,
): Promise<BuiltFilter> {
  const bitsFor = (keys: number): number =>
    Math.min(classicBits(keys, fpr ?? defaultRate(keys)), 8 * scanner.budget.filterBytes);
  const { rows, filter } = await fillFilter(
    relation,
    { kind: "classic", hash, keyOptions: keyRules },
    (capacity) => ({ capacity, bits: bitsFor(capacity) }),
    scanner,
  );
  return describe(filter, rows);
}

/** The usual case, which needs none of the filter library. */
async function buildSplitBlock(
  relation: Relation,
  keyRules: KeyRules,
  fpr: number | undefined,
  scanner: RelationScanner,
): Promise<BuiltFilter> {
  const hashes = new Spool(scanner.workspace, scanner.budget.spoolBytes);
  const rows = await readKeys(relation, { collect: "hashes", keys: keyRules }, scanner, hashes);
  const keys = rows.survivors;
  const filter = BlockFilter.sizedFor(keyRules, keys, fpr ?? defaultRate(keys), scanner.budget.filterBytes);
  for await (const chunk of hashes.chunks()) filter.addHashes(chunk);
  hashes.discard();
  const facts = {
    kind: "split-block",
    hash: "xxh64",
    keys,
    bits: filter.bits,
    predictedRate: filter.falsePositiveRate(),
  } as const;
  return { rows, filter: filter.share(), facts };
}

export async function buildFilter(
  relation: Relation,
  keyRules: KeyRules,
  { filter, fpr, hash }: FilterChoice,
  scanner: RelationScanner,
): Promise<BuiltFilter> {
  if (filter === false) return { rows: await readKeys(relation, { collect: "hashes", keys: keyRules }, scanner) };
  if (filter !== true) return checkReadyFilter(relation, filter, scanner);
  return hash
    ? buildClassic(relation, keyRules, hash, fpr, scanner)
    : buildSplitBlock(relation, keyRules, fpr, scanner);
}
