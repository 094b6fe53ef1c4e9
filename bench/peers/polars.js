import pl from "nodejs-polars";

const [left, right, output] = process.argv.slice(2);
// With no rows to infer types from, every column is text.
const scan = (path) => pl.scanCSV(path, { inferSchemaLength: 0 });
await scan(left)
  .join(scan(right), { on: "key" })
  .sinkCSV(output, { maintainOrder: false })
  .collect({ streaming: true });
