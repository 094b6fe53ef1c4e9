export interface GuardInfo {
  readonly table: string;
  readonly columns: readonly string[];
  /** The false-positive rate that the filter is sized for. */
  readonly fpr: number;
  /** The size of the stored filter. */
  readonly bytes: number;
}
