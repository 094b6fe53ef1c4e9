// Types that tell borrowed bytes from owned ones. Most chunks are views of a buffer that is about to be reused.

declare const isBorrowed: unique symbol;

/** Bytes that are valid only until their source is next called or asked for more. Use `copyBytes` to keep them. */
export type Borrowed = Uint8Array & { readonly [isBorrowed]?: true };

/** Bytes that stay valid. The compiler refuses `Borrowed` bytes in their place. */
export type Owned = Uint8Array & { readonly [isBorrowed]?: never };

/** Chunks that are each valid only until the next one is requested. */
export type BorrowedChunks = AsyncIterable<Borrowed> | Iterable<Borrowed>;

/** Always copies, which `slice` does not do for a Buffer. */
export function copyBytes(bytes: Borrowed): Owned {
  return new Uint8Array(bytes);
}

/** Bytes over an `ArrayBuffer`, as `Blob` and `fetch` want them. TypeScript before 5.7 cannot spell this type directly. */
export type PlainBytes = ReturnType<Uint8Array["slice"]>;

export function toDataView(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
