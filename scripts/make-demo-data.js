// Writes the invented relations in data/. They are committed, so this runs only when they should change.
import { writeFileSync } from "node:fs";
import { randomFrom } from "../bench/workloads.js";

const random = randomFrom(7);
const pick = (list) => list[random(list.length)];
const id = (number) => `C${String(number).padStart(5, "0")}`;
const write = (name, lines) => writeFileSync(new URL(`../data/${name}`, import.meta.url), `${lines.join("\n")}\n`);
const times = (count, make) => Array.from({ length: count }, (_, index) => make(index));

const PLACES = ["Amber", "Birch", "Cedar", "Delta", "Fjord", "Grove", "Harbor", "Lagoon"];
const TRADES = ["Bakery", "Café", "Cycles", "Prints", "Tools"];
const ITEMS = ["hinge", "rope", "lamp", '"5"" nail"', '"bolt, long"', "glue"];

const company = (index) => `${PLACES[index % 8]} ${TRADES[index % 5]}`;
write("customers.csv", [
  "customer_id,company,region",
  ...times(40, (index) => `${id(25 * index + 7)},${company(index)},${pick(["north", "south", "east", "west"])}`),
]);
write("orders.csv", [
  "order_id,customer_id,item,amount",
  ...times(
    2000,
    (index) => `${10001 + index},${id(random(1000))},${pick(ITEMS)},${(random(9000) / 100 + 1).toFixed(2)}`,
  ),
]);
write(
  "r1.txt",
  times(10, (index) => `k${3 * index}   left${index}`),
);
write(
  "r2.txt",
  times(30, (index) => `k${random(40)}   right${index}`),
);
