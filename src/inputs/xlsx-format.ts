// Reads one sheet of an Excel workbook, with the parsers in xlsx/. The sheet is rewritten as CSV, and then opened like any CSV
// file, so that its titles and header are found in the same way.
import { BloomjoinError, describeError, InputError } from "../base/errors.js";
import { plural, show, showList } from "../base/printable.js";
import { formatLine } from "../csv/write.js";
import { StreamSource } from "../relation/byte-source.js";
import { PLAIN_CSV } from "../relation/dialect.js";
import type { TempFile } from "../runtime/temp-file.js";
import type { Workspace } from "../runtime/workspace.js";
import { csvFormat } from "./csv-format.js";
import type { FileRelation, OpenedFile, OpenRequest } from "./input-format.js";
import { readXml } from "./xlsx/read-xml.js";
import { SheetRows } from "./xlsx/sheet-rows.js";
import type { Sheet } from "./xlsx/workbook.js";
import { readWorkbook } from "./xlsx/workbook.js";
import type { ZipArchive } from "./zip/zip-archive.js";

const BATCH_CHARACTERS = 64 * 1024;

function chooseSheet({ name, part }: OpenedFile, sheets: readonly Sheet[], workspace: Workspace): Sheet {
  const names = showList(sheets.map((each) => each.name));
  const sheet =
    part === undefined
      ? (sheets.find(({ isHidden }) => !isHidden) ?? sheets[0])
      : sheets.find((each) => each.name.toLowerCase() === part.toLowerCase());
  if (!sheet)
    throw new InputError(
      name,
      part === undefined
        ? "this workbook has no sheet of cells"
        : `it has no sheet ${show(part)}; its sheets are ${names}`,
    );
  if (part === undefined && sheets.length > 1)
    workspace.notice(
      `${name}: read the sheet ${show(sheet.name)} of ${names}; for another, add # and its name to the path`,
    );
  return sheet;
}

/** Rows that wait in a temporary file, since a sheet's width is known only at its end. */
class WaitingRows {
  readonly #file: TempFile;
  readonly #batchSizes: number[] = [];
  #batch: string[][] = [];
  #characters = 0;
  #width = 0;

  constructor(file: TempFile) {
    this.#file = file;
  }

  add(row: string[]): void {
    this.#batch.push(row);
    this.#width = Math.max(this.#width, row.length);
    this.#characters += row.reduce((sum, value) => sum + value.length + 1, 1);
    if (this.#characters >= BATCH_CHARACTERS) this.#flush();
  }

  #flush(): void {
    const bytes = Buffer.from(JSON.stringify(this.#batch));
    this.#file.append(bytes);
    this.#batchSizes.push(bytes.length);
    [this.#batch, this.#characters] = [[], 0];
  }

  /** Every row is as wide as the widest, except that an empty one is a blank line. */
  async *toCsv(): AsyncGenerator<Buffer> {
    this.#flush();
    const toLine = (row: string[]): string =>
      row.length === 0 ? "\n" : `${formatLine(row).slice(0, -1)}${",".repeat(this.#width - row.length)}\n`;
    let position = 0;
    for (const size of this.#batchSizes) {
      const bytes = Buffer.allocUnsafe(size);
      this.#file.read(position, bytes);
      position += size;
      yield Buffer.from(JSON.parse(bytes.toString()).map(toLine).join(""));
    }
  }
}

async function readSheet(file: OpenedFile, archive: ZipArchive, workspace: Workspace): Promise<WaitingRows> {
  const workbook = await readWorkbook(file.name, archive, workspace);
  const { member } = chooseSheet(file, workbook.sheets, workspace);
  const rows = new WaitingRows(workspace.tempFile());
  const sheet = new SheetRows(workbook, await workbook.readStrings(), (row) => rows.add(row));
  async function* withProgress(): AsyncGenerator<Buffer> {
    let bytes = 0;
    for await (const chunk of archive.read(member)) {
      bytes += chunk.length;
      workspace.onProgress?.({ phase: "build", input: file.name, bytes, totalBytes: archive.sizeOf(member) });
      yield chunk;
    }
  }
  await readXml(withProgress(), sheet, workspace);
  if (sheet.uncomputed > 0)
    workspace.notice(
      `${file.name}: read ${plural(sheet.uncomputed, "formula")} with no stored value as empty; to compute them, save the workbook from a spreadsheet program`,
    );
  return rows;
}

export async function openXlsx(file: OpenedFile, request: OpenRequest, workspace: Workspace): Promise<FileRelation> {
  const rows = await readSheet(file, file.archive as ZipArchive, workspace).catch((cause: unknown) => {
    workspace.signal?.throwIfAborted();
    if (cause instanceof BloomjoinError) throw cause;
    throw new InputError(file.name, `this workbook is damaged (${describeError(cause)}); save it again`, { cause });
  });
  // Options that describe how a text is written do not apply to cells.
  const rules = {
    ...request.rules,
    ...PLAIN_CSV,
    encoding: undefined,
    unescape: false,
    skipSpaces: false,
    rowNames: false,
  };
  const asCsv = { ...file, source: new StreamSource(rows.toCsv()), hint: undefined };
  return {
    ...(await csvFormat.open(asCsv, { ...request, rules }, workspace)),
    delimiter: undefined,
    layout: undefined,
  };
}
