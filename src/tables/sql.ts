/** An identifier for SQLite or PostgreSQL. knex's own quoting would read dots, `as` and `?` in it. */
export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** `c1`, `c2`, …: names for a subquery's columns that are safe whatever the real ones are. */
export function aliases(count: number): string[] {
  return Array.from({ length: count }, (_, index) => `c${index + 1}`);
}
