// A client holds a small filter of blocked URLs, and asks the exact list only when the filter says "maybe".
import assert from "node:assert/strict";
import { loadFilter, SplitBlockFilter } from "bloomjoin/filters";

// The server has the exact list, and publishes a filter of it.
const blocked = new Set(Array.from({ length: 50_000 }, (_, i) => `https://bad-${i}.example/`));
const published = new SplitBlockFilter({ capacity: blocked.size, fpr: 0.001 });
published.addAll(blocked);
const download = published.toBytes();

const filter = loadFilter(download);
let requests = 0;

function isBlocked(url) {
  if (!filter.mayContain(url)) return false;
  requests++;
  return blocked.has(url);
}

assert.equal(isBlocked("https://bad-7.example/"), true);
for (let i = 0; i < 10_000; i++) assert.equal(isBlocked(`https://good-${i}.example/`), false);
console.log(`${download.length} bytes downloaded; ${requests} requests for 10,001 URLs`);
