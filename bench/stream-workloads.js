// The same rows as many shards, and compressed.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { gzipSync } from "node:zlib";

/** Cuts a file with no line ends in its fields into `count` shards, and returns their glob. */
export function shardsOf(path, count) {
  const folder = `${path}.${count}-shards`;
  if (!existsSync(folder)) {
    const bytes = readFileSync(path);
    const header = bytes.subarray(0, bytes.indexOf("\n") + 1);
    const cut = (shard) => bytes.indexOf("\n", Math.floor(((bytes.length - 1) * shard) / count)) + 1;
    mkdirSync(folder);
    for (let shard = 0; shard < count; shard++)
      writeFileSync(
        `${folder}/${10_000 + shard}.csv`,
        Buffer.concat([header, bytes.subarray(cut(shard), cut(shard + 1))]),
      );
  }
  return `${folder}/*.csv`;
}

export function gzipOf(path) {
  if (!existsSync(`${path}.gz`)) writeFileSync(`${path}.gz`, gzipSync(readFileSync(path), { level: 1 }));
  return `${path}.gz`;
}
