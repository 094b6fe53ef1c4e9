/** Also bounds what an unclosed quote can make a reader hold. */
export const MOST_RECORD_BYTES = 64 * 1024 * 1024;
export const MOST_COLUMNS = 100_000;
