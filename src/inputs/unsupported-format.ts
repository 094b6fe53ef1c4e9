// Recognises unsupported file formats by their signatures, so that none is misread as CSV.
import { InputError } from "../base/errors.js";
import type { OpenedFile } from "./input-format.js";

const EXPORT_ADVICE = "export it as CSV first";

const UNPACK_ADVICE = "unpack it first, or pipe it in; only gzip, zstd and zip are read directly";

/** Matched against the first bytes as Latin-1. */
const OTHER_FORMATS: readonly (readonly [RegExp, string])[] = [
  [
    /^\xd0\xcf\x11\xe0/,
    "an Excel 97-2003 workbook, or an Office file with a password; save it as .xlsx with no password, or as CSV",
  ],
  [/^ARROW1\0/, `an Arrow file; ${EXPORT_ADVICE}`],
  [/^SQLite format 3\0/, "a SQLite database; name one of its tables as sqlite:PATH#TABLE"],
  [/^.{8}DUCK.\0/s, `a DuckDB database; ${EXPORT_ADVICE}`],
  [/^\0\x01\0\0Standard (Jet|ACE)/, `an Access database; ${EXPORT_ADVICE}`],
  [/^%PDF-\d/, `a PDF document; ${EXPORT_ADVICE}`],
  [/^\x89BJF/, "a bloomjoin filter; check the order of the arguments"],
  [/^\x89BJI/, "a bloomjoin index; name its data file, and the index is used by itself"],
  [/^BZh\d1AY&SY/, `compressed with bzip2; ${UNPACK_ADVICE}`],
  [/^\xfd7zXZ\0/, `compressed with xz; ${UNPACK_ADVICE}`],
  [/^7z\xbc\xaf/, `a 7z archive; ${UNPACK_ADVICE}`],
  [/^.{257}ustar[ \0]/s, `a tar archive; ${UNPACK_ADVICE}`],
];

export function refuseUnsupported({ name, head }: OpenedFile): void {
  const other = OTHER_FORMATS.find(([signature]) => signature.test(head));
  if (other) throw new InputError(name, `this is not CSV but ${other[1]}`);
}
