import type { Knex } from "knex";

export interface Migration {
  readonly name: string;
  readonly statements: readonly string[];
  up(knex: Knex): Promise<void>;
  down(knex: Knex): Promise<void>;
}

export const migrations: readonly Migration[];
