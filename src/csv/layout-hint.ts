// Spares a shard the detection of its layout, which takes longer than a small one's rows do.
import type { ByteSource } from "../relation/byte-source.js";
import type { Layout } from "./layout.js";
import { splitRecords } from "./split-records.js";

/** Enough for a first row of usual length. */
const FIRST_ROW_BYTES = 768;

export type LayoutHint =
  /** The file was opened before, and has not changed. */
  | { readonly known: Layout }
  /** It probably has another shard's layout. */
  | { readonly like: Layout };

/** Whether it is a header on the first line that names every field and shows one delimiter, with nothing to remark on. */
export function isPlain({ start, rawHeader, columns, fields, notices }: Layout): boolean {
  const namesAll =
    columns.length === fields && columns.every((name) => name !== "" && name === name.trim() && !/[,;\t|]/.test(name));
  return start === 0 && rawHeader.length > 0 && namesAll && notices.length === 0;
}

/**
 * The hinted layout, if it holds. Another shard's does when it is plain, and this one has the very same header over a
 * row that is as wide. No later line can then be a fuller header, and a row of another width is an error either way.
 */
export async function followHint(hint: LayoutHint, source: ByteSource): Promise<Layout | undefined> {
  if ("known" in hint) {
    // A stream can skip only what it has shown.
    if (!source.file) await source.peek(hint.known.start);
    return hint.known;
  }
  const { rawHeader, dialect, fields } = hint.like;
  if (!isPlain(hint.like)) return undefined;
  const { bytes } = await source.peek(rawHeader.length + FIRST_ROW_BYTES);
  if (!bytes.subarray(0, rawHeader.length).equals(rawHeader)) return undefined;
  const [row] = splitRecords(bytes.toString("latin1"), dialect, rawHeader.length);
  const fits =
    row && !row.malformed && row.end < bytes.length && row.fields.length === fields && row.fields.some(Boolean);
  return fits && /[\r\n]/.test(rawHeader.toString("latin1").slice(-1)) ? hint.like : undefined;
}
