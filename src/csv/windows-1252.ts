// Decodes Windows-1252, and detects text that is in another encoding. Bytes are held as Latin-1 strings here. The two
// encodings differ only from 0x80 to 0x9f.
import { isUtf8 } from "node:buffer";

const FROM_0X80 = "€\ufffd‚ƒ„…†‡ˆ‰Š‹Œ\ufffdŽ\ufffd\ufffd‘’“”•–—˜™š›œ\ufffdžŸ";

/** Signs of another code page: each is rare in Western European text, and common in wrongly decoded text. */
const OTHER_CODE_PAGE = new RegExp(
  [
    // Bytes that Windows-1252 leaves undefined.
    "[\\x81\\x8d\\x8f\\x90\\x9d]",
    // Words with no ASCII letter: Cyrillic, Greek, Hebrew, Arabic, Thai, and the double-byte pages.
    "[\\xc0-\\xff]{4}",
    "(?<![A-Za-z\\xc0-\\xff])[\\xc0-\\xff]{3}(?![A-Za-z\\xc0-\\xff])",
    "(?:[\\x82-\\x90\\x98-\\x9f\\xa1-\\xaa\\xac-\\xff][\\x80-\\x9f\\xa1-\\xff]){2}(?<![\\xab\\xbb\\x85\\x91-\\x97])",
    "(?:[\\x82\\x83\\x88-\\x8c\\x8e][@-~\\x80-\\xfc]){2}",
    // Symbols inside a word: Central European, DOS and Mac letters.
    "[A-Za-z][\\x82-\\x89\\x8b\\x98\\x9b\\xa1-\\xa8\\xac\\xaf\\xb1\\xb3\\xb6\\xb8\\xb9\\xbc-\\xbf][a-z]",
    "[a-z][\\x82-\\x84\\x86-\\x89\\x8a\\x8e\\x9f]|[a-z]{3}[\\xb3\\xb9\\xbf]",
  ].join("|"),
);

/** UTF-8 sequences for Western letters and punctuation, which almost never occur in Windows-1252 text. */
const PLAINLY_UTF8 = /[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x84][\x80-\xbf]/;
const UTF8_LIKE = /[\xc2-\xf4][\x80-\xbf]/g;

export function fromWindows1252(latin1: string): string {
  return latin1.replace(/[\x80-\x9f]/g, (char) => FROM_0X80[char.charCodeAt(0) - 0x80]);
}

export function lineStart(latin1: string, index: number): number {
  let start = index;
  while (start > 0 && latin1[start - 1] !== "\n" && latin1[start - 1] !== "\r") start--;
  return start;
}

export function lineEnd(latin1: string, index: number): number {
  let end = index;
  while (end < latin1.length && latin1[end] !== "\n" && latin1[end] !== "\r") end++;
  return end;
}

/** The index of the first sign of another code page, or -1. */
export function findOtherCodePage(latin1: string): number {
  return latin1.search(OTHER_CODE_PAGE);
}

/** The index of the first sign of UTF-8, or -1. It checks whole lines, so chunk boundaries do not matter. */
export function findUtf8(latin1: string): number {
  UTF8_LIKE.lastIndex = 0;
  for (let match = UTF8_LIKE.exec(latin1); match; match = UTF8_LIKE.exec(latin1)) {
    const end = lineEnd(latin1, match.index);
    const line = latin1.slice(lineStart(latin1, match.index), end);
    if (PLAINLY_UTF8.test(line) || isUtf8(Buffer.from(line, "latin1"))) return match.index;
    UTF8_LIKE.lastIndex = end;
  }
  return -1;
}
