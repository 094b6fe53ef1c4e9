/** Copies to or from shared memory. `set` would go a byte or a word at a time there, and a Buffer's `fill` does not. */
export function copyShared(from: Uint8Array, to: Uint8Array, offset = 0): void {
  if (from.length > 0) Buffer.from(to.buffer, to.byteOffset + offset, from.length).fill(from);
}
