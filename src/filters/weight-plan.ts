// Chooses each key's number of hashes in a weighted filter (Bruck, Gao and Jiang, 2006).
//
// With r a key's share of the queries for absent keys and x its chance of being a member, the rate Σ r·2^−k is least,
// for a filter that ends half full, when k = c + log₂(r / x). For equal chances that is the paper's formula. A key's own
// k must be stored, so only the keys that gain more than their entry costs get one, and all the others share one k.

export const MAX_WEIGHTED_HASHES = 32;
export const ENTRY_BITS = 32;
const ROUNDS = 12;

/** One key, or several taken together. */
export interface Demand {
  /** r: a share of all queries for absent keys. */
  readonly queries: number;
  /** x: the expected number of members. */
  readonly members: number;
}

export interface WeightPlan {
  /** The hashes of each demand that gets an entry, by its index. */
  readonly listed: ReadonlyMap<number, number>;
  /** The hashes of every other key. */
  readonly hashes: number;
  readonly rate: number;
}

function hashesAt(level: number, { queries, members }: Demand): number {
  if (queries <= 0 || members <= 0) return queries <= 0 ? 1 : MAX_WEIGHTED_HASHES;
  return Math.min(MAX_WEIGHTED_HASHES, Math.max(1, level + Math.log2(queries / members)));
}

/** The c at which the members' hashes fill half of `bits`. */
function levelFor(demands: readonly Demand[], bits: number): number {
  let [low, high] = [-128, 128];
  for (let step = 0; step < 20; step++) {
    const level = (low + high) / 2;
    if (demands.reduce((sum, each) => sum + each.members * hashesAt(level, each), 0) > bits * Math.LN2) high = level;
    else low = level;
  }
  return low;
}

function planFor(
  demands: readonly Demand[],
  others: Demand,
  chosen: readonly number[],
  bits: number,
): WeightPlan & { level: number } {
  const own = chosen.map((index) => demands[index]);
  const isChosen = new Set(chosen);
  const pooled = demands.reduce(
    (sum, each, index) =>
      isChosen.has(index) ? sum : { queries: sum.queries + each.queries, members: sum.members + each.members },
    others,
  );
  const size = bits - chosen.length * ENTRY_BITS;
  const all = [...own, pooled];
  const level = levelFor(all, size);
  const hashes = all.map((each) => Math.round(hashesAt(level, each)));
  const fill = -Math.expm1(-all.reduce((sum, each, index) => sum + each.members * hashes[index], 0) / size);
  const rate = all.reduce((sum, each, index) => sum + each.queries * fill ** hashes[index], 0);
  return {
    listed: new Map(chosen.map((index, place) => [index, hashes[place]])),
    hashes: hashes[own.length],
    rate,
    level,
  };
}

/** The demands whose own k lowers the rate by more than the bits of an entry would, best first. */
function worthListing(
  demands: readonly Demand[],
  { level, hashes }: { level: number; hashes: number },
  bits: number,
): number[] {
  // At the optimum, this is what setting one more position adds to the rate.
  const price = Math.LN2 * 2 ** -level;
  const cost = (each: Demand, k: number): number => each.queries * 2 ** -k + price * each.members * k;
  const gains = demands.map((each) => cost(each, hashes) - cost(each, Math.round(hashesAt(level, each))));
  const worthy = [...gains.keys()].filter((index) => gains[index] > price * ENTRY_BITS * Math.LN2);
  return worthy.sort((a, b) => gains[b] - gains[a]).slice(0, Math.floor(bits / 2 / ENTRY_BITS));
}

/** `bits` is the whole size, entries included. It starts from the classic filter, so it is never worse than that. */
export function planWeights(demands: readonly Demand[], others: Demand, bits: number): WeightPlan {
  let plan = planFor(demands, others, [], bits);
  let best = plan;
  for (let round = 0; round < ROUNDS; round++) {
    const before = plan.listed.size;
    plan = planFor(demands, others, worthListing(demands, plan, bits), bits);
    if (plan.rate < best.rate) best = plan;
    if (plan.listed.size === before) break;
  }
  return best;
}
