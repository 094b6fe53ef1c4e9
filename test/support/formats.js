// Writes rows, header first, in the formats that are not CSV.
import { Zstd } from "@hpcc-js/wasm-zstd";
import { zipSync } from "fflate";
import writeExcelFile from "write-excel-file/node";

const library = await Zstd.load();

export const zstd = (text) => Buffer.from(library.compress(Buffer.from(text)));

export const zip = (files, options) =>
  Buffer.from(
    zipSync(
      Object.fromEntries(Object.entries(files).map(([name, contents]) => [name, Buffer.from(contents)])),
      options,
    ),
  );

export const jsonl = ([names, ...rows]) =>
  rows.map((row) => `${JSON.stringify(Object.fromEntries(names.map((name, i) => [name, row[i] || null])))}\n`).join("");

/** `sheets` has each sheet's rows by its name. */
export const xlsx = (sheets) =>
  writeExcelFile(Object.entries(sheets).map(([sheet, data]) => ({ sheet, data }))).toBuffer();
