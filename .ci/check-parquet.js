// Holds the split-block filter equal to one that Parquet's own implementation wrote. The file is the first argument.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { SplitBlockFilter } from "bloomjoin/filters";

const theirs = readFileSync(process.argv[2]);
const words = ["hello", "parquet", "bloom", "filter"];
const ours = new SplitBlockFilter({ bits: 32 * 256 });
ours.addAll(words);
assert.deepEqual(Buffer.from(ours.toParquet()), theirs);
assert.deepEqual([...SplitBlockFilter.fromParquet(theirs).mayContainAll([...words, "absent"])], [1, 1, 1, 1, 0]);
console.log("The split-block filter equals Parquet's, byte for byte.");
