// Converts an input whose encoding is marked or given. ensure-utf8.ts handles the rest as they stream.
import { InputError, OptionError } from "../base/errors.js";
import type { InputRole } from "../base/message.js";
import { message, option } from "../base/message.js";
import { show } from "../base/printable.js";
import { type ByteSource, StreamSource } from "../relation/byte-source.js";
import type { ReadRules } from "./read-options.js";

const MARKS: readonly (readonly [string, string])[] = [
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

function plainName(encoding: string): string {
  return encoding.toLowerCase().replace(/[^a-z0-9]/g, "");
}

/** UTF-16 with no mark shows in its first line: ASCII has a NUL beside it, always on the same side. */
function unmarkedUtf16(head: string): string | undefined {
  const line = head.slice(0, head.search(/[\r\n]|$/) + 2);
  const nuls = [0, 0];
  for (let i = 0; i < line.length; i++) if (line[i] === "\0") nuls[i % 2]++;
  const endsWide = /\0[\r\n]|[\r\n]\0/.test(line) || !/[\r\n]/.test(line);
  if (!endsWide || Math.max(...nuls) < 2 || Math.min(...nuls) * 4 > Math.max(...nuls)) return undefined;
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
  if (!iconv.encodingExists(encoding) || ["base64", "hex"].includes(plainName(encoding))) {
    throw new OptionError(`unknown encoding ${show(encoding)}; give a name such as utf-8, windows-1250 or shift_jis`);
  }
  const decoder = iconv.getDecoder(encoding);
  // iconv-lite gives U+FFFD for bytes that it cannot read. Only the encodings of all Unicode can mean it.
  const canMeanIt = /^(utf|ucs|gb18030)/.test(plainName(encoding));
  function* checked(text: string): Generator<Buffer> {
    const invalid = canMeanIt ? -1 : text.indexOf("\ufffd");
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
  const [mark = "", marked] = MARKS.find(([bytes]) => head.startsWith(bytes)) ?? [];
  const given = rules.encoding === undefined ? undefined : plainName(rules.encoding);
  if (marked && given !== undefined && !(given.startsWith("utf") && plainName(marked).startsWith(given))) {
    throw new InputError(
      name,
      `it is marked as ${marked}, not ${rules.encoding}; leave out the encoding, or give it for the other input alone`,
    );
  }
  source.skip(mark.length);
  const unmarked = given === undefined || given === "utf16" ? unmarkedUtf16(head) : undefined;
  const encoding = marked ?? unmarked ?? rules.encoding;
  if (encoding === undefined || plainName(encoding) === "utf8") return { source, knownUtf8: encoding !== undefined };
  const order = /^utf16(le|be)?$/.exec(plainName(encoding));
  const chunks = order
    ? fromUtf16(name, source.chunks(), `utf-16${order[1] ?? "le"}`)
    : fromCodePage(name, source.chunks(), encoding, rules.role);
  return { source: new StreamSource(chunks), knownUtf8: true };
}
