// What a validation finds, as data.
export interface RowDifference {
  /** How many rows, repeats included. */
  readonly count: number;
  /** The first few distinct ones. */
  readonly first: readonly (readonly string[])[];
}

/** What one of the result's columns was taken to hold. */
export interface ColumnReport {
  readonly name: string;
  /** `"key"` is a key that stands once for both sides, and `"indicator"` says which sides a row has. */
  readonly holds: "left" | "right" | "key" | "indicator" | "row number" | "ignored" | "unknown";
  /** The input's name for it. */
  readonly column?: string;
}

export interface ChangedColumn {
  readonly name: string;
  /** How many paired rows differ in it. */
  readonly count: number;
  readonly example: { readonly expected: string; readonly actual: string };
}

/** An explanation that the rows bear out. */
export interface Cause {
  readonly kind:
    | "join-kind"
    | "empty-keys"
    | "key-comparison"
    | "number-spelling"
    | "fill"
    | "swapped-columns"
    | "first-match"
    | "repeated-rows"
    | "distinct-rows"
    | "cut-short";
  /** How many of the missing and extra rows it accounts for, after the causes before it. */
  readonly rows: number;
  /** The options of `validate` under which those differences go. */
  readonly options?: Readonly<Record<string, string | boolean | readonly string[]>>;
  /** For `"number-spelling"`. */
  readonly columns?: readonly string[];
  /** For `"first-match"`: the side whose later matches were dropped. */
  readonly side?: "left" | "right";
}

export interface ValidationReport {
  /** Whether the result has exactly the Map join's columns and rows, in any order. */
  readonly ok: boolean;
  readonly expectedColumns: readonly string[];
  readonly actualColumns: readonly string[];
  readonly linedUpBy: "name" | "position";
  /** One for each of `actualColumns`. */
  readonly columns: readonly ColumnReport[];
  /** Those of `expectedColumns` that the result lacks. */
  readonly missingColumns: readonly string[];
  /** The result's columns in the order that the rows below have: as `expectedColumns`, and then any others. */
  readonly comparedColumns: readonly string[];
  readonly expectedRows: number;
  readonly actualRows: number;
  /** Rows of the Map join that the result lacks. */
  readonly missing: RowDifference;
  /** Rows of the result that the Map join lacks. */
  readonly extra: RowDifference;
  /** Missing rows that an extra row resembles. With very many differences, they are counted in a sample. */
  readonly changed: { readonly count: number; readonly isSample: boolean; readonly columns: readonly ChangedColumn[] };
  readonly causes: readonly Cause[];
}
