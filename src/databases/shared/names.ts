// Engine and option names. They have their own file so that the command line can list them without loading the database
// code.

export type Engine = "sqlite" | "postgres" | "mysql";

/** What to do when the output table already exists. */
export const IF_EXISTS = ["fail", "replace", "append"] as const;

export type IfExists = (typeof IF_EXISTS)[number];
