import { OptionError } from "../errors.js";
import type { Engine } from "./knex-client.js";

export const IF_EXISTS = ["fail", "replace", "append"] as const;
export type IfExists = (typeof IF_EXISTS)[number];

export interface Address {
  readonly engine: Engine;
  /** A SQLite file's path, or a server's URL. It may hold a password. */
  readonly location: string;
  readonly table: string;
  /** The address as messages and statistics may show it. */
  readonly name: string;
}

export function isAddress(text: string): boolean {
  return /^sqlite:/.test(text);
}

export function parseAddress(text: string): Address {
  const [, location, table] = /^sqlite:(.+)#([^#]+)$/s.exec(text) ?? [];
  if (!table) throw new OptionError("a table's address is sqlite:PATH#TABLE; in a shell, put it in quotes");
  return { engine: "sqlite", location, table, name: text };
}
