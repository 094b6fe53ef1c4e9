// Converts an input to UTF-8 when its encoding is given, or shown by a byte order mark or by the NULs of UTF-16. Other
// inputs are checked while they stream, by ensure-utf8.ts.
import { InputError, OptionError } from "../base/errors.js";
import type { InputRole } from "../base/message.js";
import { message, option } from "../base/message.js";
import { show } from "../base/printable.js";
import { type ByteSource, StreamSource } from "../relation/byte-source.js";
import type { ReadRules } from "./read-options.js";

const BYTE_ORDER_MARKS: readonly (readonly [string, string])[] = [
  ["\xef\xbb\xbf", "utf-8"],
  ["\xff\xfe\0\0", "utf-32le"],
  ["\0\0\xfe\xff", "utf-32be"],
  ["\xff\xfe", "utf-16le"],
  ["\xfe\xff", "utf-16be"],
];

export interface Decoded {
  readonly source: ByteSource;
  /** False when the bytes may yet turn out to be Windows-1252. */
  readonly knownUtf8: boolean;
}

function normalizeName(encoding: string): string {
  return encoding.toLowerCase().replace(/[^a-z0-9]/g, "");
}

/** Detects UTF-16 without a byte order mark from its first line: each ASCII byte has a NUL on the same side. */
function detectUnmarkedUtf16(head: string): string | undefined {
  const line = head.slice(0, head.search(/[\r\n]|$/) + 2);
  const nuls = [0, 0];
  for (let i = 0; i < line.length; i++) if (line[i] === "\0") nuls[i % 2]++;
  const hasUtf16LineEnd = /\0[\r\n]|[\r\n]\0/.test(line) || !/[\r\n]/.test(line);
  if (!hasUtf16LineEnd || Math.max(...nuls) < 2 || Math.min(...nuls) * 4 > Math.max(...nuls)) return undefined;
  return nuls[1] > nuls[0] ? "utf-16le" : "utf-16be";
}

async function* fromUtf16(name: string, chunks: AsyncIterable<Buffer>, encoding: string): AsyncGenerator<Buffer> {
  const decoder = new TextDecoder(encoding, { fatal: true });
  const decode = (chunk?: Buffer): Buffer => {
    try {
      return Buffer.from(decoder.decode(chunk, { stream: chunk !== undefined }));
    } catch (cause) {
      throw new InputError(name, "the UTF-16 text is cut short or damaged, here or soon after; export the file again", {
        cause,
      });
    }
  };
  for await (const chunk of chunks) yield decode(chunk);
  yield decode();
}

async function* fromCodePage(
  name: string,
  chunks: AsyncIterable<Buffer>,
  encoding: string,
  role: InputRole | undefined,
): AsyncGenerator<Buffer> {
  const { default: iconv } = await import("iconv-lite");
  if (!iconv.encodingExists(encoding) || ["base64", "hex"].includes(normalizeName(encoding))) {
    throw new OptionError(`unknown encoding ${show(encoding)}; give a name such as utf-8, windows-1250 or shift_jis`);
  }
  const decoder = iconv.getDecoder(encoding);
  // iconv-lite replaces invalid bytes with U+FFFD. It can be real text only in encodings that cover all of Unicode.
  const coversUnicode = /^(utf|ucs|gb18030)/.test(normalizeName(encoding));
  function* checked(text: string): Generator<Buffer> {
    const invalid = coversUnicode ? -1 : text.indexOf("\ufffd");
    yield Buffer.from(invalid < 0 ? text : text.slice(0, invalid));
    if (invalid >= 0)
      throw new InputError(
        name,
        message`the text is not valid ${encoding}; check ${option("encoding", undefined, role)}`,
      );
  }
  for await (const chunk of chunks) yield* checked(decoder.write(chunk));
  yield* checked(decoder.end() ?? "");
}

export async function decode(name: string, source: ByteSource, rules: ReadRules): Promise<Decoded> {
  const head = (await source.peek(1024)).bytes.toString("latin1");
  const [mark = "", marked] = BYTE_ORDER_MARKS.find(([bytes]) => head.startsWith(bytes)) ?? [];
  const given = rules.encoding === undefined ? undefined : normalizeName(rules.encoding);
  if (marked && given !== undefined && !(given.startsWith("utf") && normalizeName(marked).startsWith(given))) {
    throw new InputError(
      name,
      `it is marked as ${marked}, not ${rules.encoding}; leave out the encoding, or give it for the other input alone`,
    );
  }
  source.skip(mark.length);
  const unmarked = given === undefined || given === "utf16" ? detectUnmarkedUtf16(head) : undefined;
  const encoding = marked ?? unmarked ?? rules.encoding;
  if (encoding === undefined || normalizeName(encoding) === "utf8")
    return { source, knownUtf8: encoding !== undefined };
  const order = /^utf16(le|be)?$/.exec(normalizeName(encoding));
  const chunks = order
    ? fromUtf16(name, source.chunks(), `utf-16${order[1] ?? "le"}`)
    : fromCodePage(name, source.chunks(), encoding, rules.role);
  return { source: new StreamSource(chunks), knownUtf8: true };
}
