// Reads the packed rows that assembly/packed-row.ts lays out.

const HASH = 8;
const KEY_LENGTH = 16;
const VERDICT = 20;
const HEADER = 21;

export interface PackedRow {
  readonly size: number;
  /** Absent from a row that was discarded. */
  readonly key: Uint8Array | undefined;
}

function wordAt(bytes: Uint8Array, offset: number): number {
  return (bytes[offset] | (bytes[offset + 1] << 8) | (bytes[offset + 2] << 16) | (bytes[offset + 3] << 24)) >>> 0;
}

export function packedRowAt(bytes: Uint8Array, offset: number): PackedRow {
  const start = offset + HEADER;
  const key = bytes[offset + VERDICT] ? bytes.subarray(start, start + wordAt(bytes, offset + KEY_LENGTH)) : undefined;
  return { size: wordAt(bytes, offset), key };
}

/** Sorts packed rows into `count` lists by their hash, keeping their order. */
export function partitionRows(rows: Uint8Array, count: number): Uint8Array[][] {
  const partitions = Array.from({ length: count }, (): Uint8Array[] => []);
  for (let offset = 0; offset < rows.length; offset += wordAt(rows, offset)) {
    partitions[wordAt(rows, offset + HASH) % count].push(rows.subarray(offset, offset + wordAt(rows, offset)));
  }
  return partitions;
}

export function* packedKeys(rows: Uint8Array): Generator<Uint8Array> {
  for (let offset = 0; offset < rows.length; ) {
    const { size, key } = packedRowAt(rows, offset);
    if (key) yield key;
    offset += size;
  }
}
