import pl from "nodejs-polars";

const [left, right, output, on, how] = process.argv.slice(2);
// With no rows to infer types from, every column is text.
const scan = (path) => pl.scanCSV(path, { inferSchemaLength: 0 });
await scan(left)
  .join(scan(right), { on: on.split(","), how, coalesce: true })
  .sinkCSV(output, { maintainOrder: false })
  .collect({ streaming: true });
