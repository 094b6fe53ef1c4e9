// A row as one line of text, which a Map can count and a partition can store. Only equal rows give equal lines.
//
// Each value is followed by a comma, so the lines of a row's parts add up to the row's line. A value that could be
// misread is written as a JSON string with its commas escaped:
//
//   ["7", "", "a,b"]   7,,"a\u002cb",

export type Row = readonly string[];

/** A row that can give `toLine` of some of its columns. */
export interface LineSource {
  toLine(columns: readonly number[]): string;
}

function toField(value: string): string {
  return /^"|[,\n]/.test(value) ? JSON.stringify(value).replaceAll(",", "\\u002c") : value;
}

export function toLine(values: Row): string {
  const fields = values.map(toField);
  fields.push("");
  return fields.join(",");
}

export function fromLine(line: string): Row {
  const values = line.split(",");
  values.pop();
  return line.includes('"') ? values.map((value) => (value.startsWith('"') ? JSON.parse(value) : value)) : values;
}
