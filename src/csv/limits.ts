/** Also bounds what an unclosed quote can make a reader hold. */
export const MAX_RECORD_BYTES = 64 * 1024 * 1024;
export const MAX_COLUMNS = 100_000;
/** The first rows of an input, from which its layout is detected and likely mistakes are told. */
export const SAMPLE_ROWS = 200;
