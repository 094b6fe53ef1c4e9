/** Appends the canonical form of a key part that is not ASCII, through `reserveKeyPart`. Returns its length. */
export declare function canonicalPart(start: usize, length: usize): usize;
