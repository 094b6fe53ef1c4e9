// Apart from the code that they name, so that the command line can list them without loading it.

export type Engine = "sqlite" | "postgres" | "mysql";

/** What to do when the table to write is there already. */
export const IF_EXISTS = ["fail", "replace", "append"] as const;

export type IfExists = (typeof IF_EXISTS)[number];
