// Runs one join from the library on two threads, and writes down what its main thread did.
import { rmSync, writeFileSync } from "node:fs";
import { Session } from "node:inspector/promises";
import { monitorEventLoopDelay } from "node:perf_hooks";
import { join } from "../dist/index.js";

const [left, right, output, report] = process.argv.slice(2);

async function measureResponse() {
  const delays = monitorEventLoopDelay({ resolution: 1 });
  let [last, movedAt, longestSilence] = ["", performance.now(), 0];
  const onProgress = ({ phase, bytes }) => {
    if (last === `${phase} ${bytes}`) return;
    longestSilence = Math.max(longestSilence, performance.now() - movedAt);
    [last, movedAt] = [`${phase} ${bytes}`, performance.now()];
  };
  delays.enable();
  await join(left, right, { on: "key", threads: 2, onProgress }).toFile(output);
  return { longestHold: delays.max / 1e6, longestSilence };
}

/** Of one thread's busy time in a whole join, the share outside jobs, which no other thread could take. */
async function measureSerialShare() {
  const session = new Session();
  session.connect();
  await session.post("Profiler.enable");
  await session.post("Profiler.start");
  await join(left, right, { on: "key", threads: 1 }).toFile(`${output}.alone`);
  const { nodes } = (await session.post("Profiler.stop")).profile;
  rmSync(`${output}.alone`);
  const byId = new Map(nodes.map((node) => [node.id, node]));
  const ticks = { job: 0, write: 0, other: 0 };
  const count = ({ callFrame: { url, functionName }, hitCount, children = [] }, outer) => {
    if (functionName === "(idle)") return;
    const inJob = /^wasm:|\/(kernel\/|job-runner|scan-range|build-database|\w+-tasks)/.test(url);
    const kind = outer !== "other" ? outer : inJob ? "job" : url.endsWith("file-output.js") ? "write" : "other";
    ticks[kind] += hitCount;
    for (const child of children) count(byId.get(child), kind);
  };
  count(nodes[0], "other");
  const total = ticks.job + ticks.write + ticks.other;
  return { serialShare: 1 - ticks.job / total, writeShare: ticks.write / total };
}

writeFileSync(report, JSON.stringify({ ...(await measureResponse()), ...(await measureSerialShare()) }));
