// Joins the invented relations in data/, shows what the filter saved, and validates the result.
import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";

const { bin } = JSON.parse(readFileSync("package.json", "utf8"));
const args = "join data/customers.csv data/orders.csv --on customer_id --stats --validate".split(" ");

console.log(`$ bloomjoin ${args.join(" ")}\n`);
const lines = execFileSync(process.execPath, [bin.bloomjoin, ...args], {
  encoding: "utf8",
  stdio: ["ignore", "pipe", "inherit"],
})
  .trimEnd()
  .split("\n");
console.log(`\n${lines.slice(0, 6).join("\n")}\n… and ${lines.length - 6} more rows`);
