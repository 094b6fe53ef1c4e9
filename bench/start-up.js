import { ours } from "./join-runners.js";
import { printTable, ROUNDS, race, showRatio, showRun } from "./measure.js";
import { generate, WORKLOADS } from "./workloads.js";

const small = generate({ buildRows: 100, probeRows: 100, share: 0.5 });
const { node, bloomjoin } = race({ node: { args: ["-e", "0"] }, bloomjoin: ours(small) }, 6 * ROUNDS);
const milliseconds = ({ seconds }) => `${Math.round(1000 * seconds)} ms`;
printTable("A join of two 100-row files", [
  {
    "`node -e 0`": milliseconds(node),
    bloomjoin: milliseconds(bloomjoin),
    Ratio: showRatio(bloomjoin.seconds / node.seconds),
  },
]);

const [r1, r2] = generate(WORKLOADS.sparse);
const { first, second } = race({ first: ours([r1, r2]), second: ours([r2, r1]) }, 3);
printTable("sparse, by which input is named first", [{ "R1 first": showRun(first), "R2 first": showRun(second) }]);
