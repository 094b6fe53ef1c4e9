// Apart from the code that they name, so that the command line can list them without loading it.

/** A name's place in its list is its code in a filter file. Add at the end only. */
export const FILTER_KINDS = ["split-block", "classic", "counting", "scalable", "weighted"] as const;
export const HASH_NAMES = ["xxh64", "fnv", "murmur3", "md5", "random"] as const;

export type FilterKind = (typeof FILTER_KINDS)[number];
export type HashName = (typeof HASH_NAMES)[number];
