/**
 * Copies to or from shared memory. It uses `Buffer.fill`, because `set` copies shared memory a byte or word at a time.
 */
export function copyShared(from: Uint8Array, to: Uint8Array, offset = 0): void {
  if (from.length > 0) Buffer.from(to.buffer, to.byteOffset + offset, from.length).fill(from);
}
