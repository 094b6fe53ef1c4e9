import {
  ClassicFilter,
  CountingFilter,
  classicBits,
  classicRate,
  counterOverflowBound,
  optimalHashes,
  packKeys,
  ScalableFilter,
  SplitBlockFilter,
  splitBlockBits,
  WeightedFilter,
} from "bloomjoin/filters";
import { expect, test } from "vitest";
import { zipfStudy } from "../../dist/experiment/studies.js";
import { hasherFor } from "../../dist/filters/hash-families.js";
import { cellPosition } from "../../dist/filters/positions.js";
import { digest } from "../../dist/kernel/filter-kernel.js";
import { hits, keys } from "../support/filters.js";

test("the sizing formulas give the known figures", () => {
  expect([classicBits(20, 0.05), optimalHashes(125, 20)]).toEqual([125, 4]);
  expect([classicBits(1e6, 0.01), optimalHashes(9_585_059, 1e6)]).toEqual([9_585_059, 7]);
  const perKey = [0.1, 0.01, 0.001, 0.0001, 0.00001].map((rate) => splitBlockBits(1e6, rate) / 1e6);
  for (const [index, known] of [6.0, 10.5, 16.9, 26.4, 41].entries())
    expect(Math.abs(perKey[index] - known)).toBeLessThan(0.1);
  expect(classicRate(classicBits(1000, 0.9), 1, 1000)).toBeLessThanOrEqual(0.9);
  expect(counterOverflowBound(1000, 1, 693, 16) / 1000 / 1.37e-15).toBeCloseTo(1, 1);
});

test.each([
  ["", "ef46db3751d8e999"],
  ["a", "d24ec4f1a98c6e5b"],
  ["abc", "44bc2cf5ad770999"],
  ["Nobody inspects the spammish repetition", "fbcea83c8a378bf1"],
])("XXH64 of %j is the published value", (text, hex) => {
  hasherFor("xxh64", 0)(Buffer.from(text));
  expect(new BigUint64Array(digest.buffer)[0].toString(16)).toBe(hex);
});

test("a small filter with many hashes keeps its rate, as plain double hashing does not", () => {
  let found = 0;
  for (let seed = 0; seed < 20; seed++) {
    const filter = new ClassicFilter({ bits: 1024, hashes: 16, seed });
    filter.addAll(keys("k", 20));
    found += hits(filter, keys("q", 20_000));
  }
  expect(found).toBe(0);
});

test("more hashes than bits is merely a full filter", () => {
  const filter = new ClassicFilter({ bits: 3, hashes: 40 });
  filter.add("a");
  expect([filter.mayContain("a"), filter.fill()]).toEqual([true, 1]);
});

test.each([2 ** 32, 3 * 2 ** 31, 2 ** 34])(
  "positions are even over %d cells, in their high bits and their low",
  (size) => {
    const [high, low] = [Array(16).fill(0), Array(16).fill(0)];
    for (let i = 0; i < 64_000; i++) {
      const position = cellPosition(i >> 3, 7, i & 7, size);
      high[Math.floor((16 * position) / size)]++;
      low[position % 16]++;
    }
    for (const count of [...high, ...low]) expect(Math.abs(count - 4000)).toBeLessThan(300);
  },
);

test.each([ClassicFilter, CountingFilter, SplitBlockFilter])(
  "%o of more than 2^32 bits holds its keys all over",
  (Kind) => {
    const filter = new Kind({ bits: 2 ** 33, capacity: 2 ** 29 });
    filter.addAll(keys("k", 200));
    expect([hits(filter, keys("k", 200)), hits(filter, keys("q", 200))]).toEqual([200, 0]);
    expect(filter.cells.findLastIndex((byte) => byte > 0) / filter.cells.length).toBeGreaterThan(0.97);
  },
);

test("a counting filter removes keys, and keeps the others", () => {
  const filter = new CountingFilter({ capacity: 1000 });
  filter.addAll([...keys("stay", 500), ...keys("go", 500)]);
  expect(keys("go", 500).every((key) => filter.remove(key))).toBe(true);
  expect([hits(filter, keys("stay", 500)), filter.keysAdded]).toEqual([500, 500]);
  expect(hits(filter, keys("go", 500))).toBeLessThan(3);
  const before = filter.toBytes();
  expect(filter.remove("never")).toBe(false);
  expect(filter.toBytes()).toEqual(before);
});

test("a saturated counter stays, so that no member is lost", () => {
  const filter = new CountingFilter({ bits: 4, hashes: 1 });
  filter.addAll(["member", ...Array(20).fill("busy")]);
  for (let i = 0; i < 20; i++) filter.remove("busy");
  expect(filter.mayContain("member")).toBe(true);
});

test("a scalable filter stays under its target after growing 1,000-fold, and repeats take no room", () => {
  const filter = new ScalableFilter({ capacity: 200, fpr: 0.01 });
  const members = keys("k", 200_000);
  filter.addAll(members);
  expect(hits(filter, keys("q", 200_000)) / 200_000).toBeLessThan(0.01);
  const { bits } = filter;
  filter.addAll(members);
  expect([filter.bits, hits(filter, members)]).toEqual([bits, 200_000]);
});

test("a weighted filter beats a classic one of its size by about what its formula predicts", () => {
  const [classic, weighted] = zipfStudy(2000, [1.25], 20);
  expect(weighted.bits).toBe(classic.bits);
  expect(weighted.rate).toBeLessThan(classic.theory / 2);
  expect(Math.abs(weighted.rate / weighted.theory - 1)).toBeLessThan(0.15);
});

test("a key's hashes follow the formula, and equal weights give the classic filter", () => {
  const make = (frequencyOf) => {
    const weights = keys("k", 2000).map((key, i) => ({ key, frequency: frequencyOf(i), likelihood: 0.5 }));
    return new WeightedFilter({ capacity: 1000, bitsPerKey: 12, weights, unlistedShare: 0 });
  };
  const skewed = make((i) => [2 ** 10, 2 ** 14][i] ?? 1);
  expect(["k0", "k1"].map((key) => skewed.hashesFor(key) - skewed.hashes)).toEqual([10, 14]);
  const [even, classic] = [make(() => 1), new ClassicFilter({ capacity: 1000, bitsPerKey: 12 })];
  for (const filter of [even, classic]) filter.addAll(keys("k", 1000));
  expect(even.cells).toEqual(classic.cells);
});

test("a split-block filter large enough to live in the kernel sets the same bits by every way in", () => {
  const list = [
    ...keys("k", 5000),
    ...keys("é", 20),
    ...Array.from({ length: 300 }, (_, length) => "x".repeat(length)),
  ];
  const [strings, bytes, packed] = [0, 1, 2].map(() => new SplitBlockFilter({ bits: 2 ** 19, seed: 2 ** 32 - 1 }));
  strings.addAll(list);
  expect(list.every((key) => strings.mayContain(key))).toBe(true);
  bytes.addAll(list.map((key) => Buffer.from(key)));
  packed.addAll(packKeys(list));
  expect([bytes, packed].map((filter) => Buffer.compare(filter.toBytes(), strings.toBytes()))).toEqual([0, 0]);
  expect([hits(bytes, list), hits(bytes, packKeys(list)), hits(bytes, keys("q", 1000))]).toEqual([
    list.length,
    list.length,
    0,
  ]);
});

test("thousands of large filters can be alive at once", () => {
  const filters = keys("k", 2000).map(() => new SplitBlockFilter({ bits: 2 ** 18 }));
  for (const [index, filter] of filters.entries()) filter.add(`k${index}`);
  expect(filters.filter((filter) => filter.mayContain("k1999"))).toHaveLength(1);
});

test("Parquet's bytes go out and come back", () => {
  const filter = new SplitBlockFilter({ bits: 8192 });
  filter.addAll(keys("k", 50));
  const bytes = filter.toParquet();
  expect(bytes.length).toBe(16 + 1024);
  expect(SplitBlockFilter.fromParquet(bytes).toParquet()).toEqual(bytes);
  expect(() => SplitBlockFilter.fromParquet(bytes.subarray(0, 100))).toThrow(/cut short/);
  expect(() => SplitBlockFilter.fromParquet(filter.toBytes())).toThrow(/not the header/);
  expect(() => new SplitBlockFilter({ bits: 256, seed: 1 }).toParquet()).toThrow(/seed 0/);
});
