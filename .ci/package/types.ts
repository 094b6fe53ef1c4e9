// Must compile against the installed package. It is never run.
import { type Input, type Join, type JoinOptions, join } from "bloomjoin";
import { SplitBlockFilter } from "bloomjoin/filters";
import type { Knex } from "knex";

export * as cluster from "bloomjoin/cluster";
export * as plugin from "bloomjoin/knex";

type Same<A, B> = [A, keyof A] extends [B, keyof B] ? ([B] extends [A] ? true : false) : false;
declare function recordOf<Row>(result: Join<Row>): Row;
declare function expectType<Expected>(): <Actual>(
  value: Actual,
  ...proof: Same<Actual, Expected> extends true ? [] : [never]
) => void;

interface User {
  id: number;
  since: Date;
}
declare const knex: Knex;
declare const users: User[];
declare const orders: AsyncIterable<{ id: number; since: string; total: bigint }>;
declare const anyInput: Input;
declare const anyOptions: JoinOptions;

const filter = new SplitBlockFilter({ capacity: 1 });
new Blob([filter.toBytes(), filter.toParquet()]);

expectType<{ id: number; since: Date; since_right: string; total: bigint }>()(
  recordOf(join(users, orders, { on: "id" })),
);
expectType<{ id: number; since: Date; since2: string | null; total: bigint | null }>()(
  recordOf(join(knex<User>("users"), orders, { on: ["id"], how: "left", suffix: "2" })),
);
expectType<{ since: Date | null; from: "left" | "right" | "both" }>()(
  recordOf(join(users, orders, { on: "id", how: "full", indicator: "from", select: ["since", "from"] })),
);
expectType<User>()(recordOf(join(users, "orders.csv", { on: "id", how: "semi" })));
expectType<Date>()(recordOf(join("orders.csv", users, { on: "id" })).since);
expectType<Record<string, unknown>>()(recordOf(join(users, orders, { on: 1 })));
expectType<AsyncGenerator<Record<string, string>, void, undefined>>()(join(users, orders, { on: "id" }).records());

export const joins: Join[] = [
  join(users, orders, { on: "id" }),
  join(anyInput, anyInput, anyOptions),
  join([], [["id"]], { on: "id" }),
];
// @ts-expect-error: the option is misspelt.
join(users, orders, { on: "id", hwo: "left" });
