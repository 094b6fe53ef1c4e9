// Types for fnv-plus, whose published ones have the wrong return types.
declare module "fnv-plus" {
  const fnv: {
    /** FNV-1a 32 over UTF-16 code units. */
    fast1a32(text: string): number;
    /** FNV-1a 64 over UTF-16 code units, as 16 hexadecimal digits. Give it bytes as Latin-1. */
    fast1a64(text: string): string;
  };
  export default fnv;
}
