/** The maximum size of a record. It also limits how much is buffered after an unclosed quote. */
export const MAX_RECORD_BYTES = 64 * 1024 * 1024;
export const MAX_COLUMNS = 100_000;
/** How many leading rows are sampled, to detect the layout and to warn of likely mistakes. */
export const SAMPLE_ROWS = 200;
