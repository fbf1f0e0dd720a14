// create against createGroup against recursive merging: Figure 1 of "Noncollective Communicator Creation in MPI" and
// Figure 2 of "Efficient Multithreaded Context ID Allocation in MPI".
import type { CidAlgorithm } from "../../runtime/trace/header";
import { figure } from "../measure";
import { type Figures, RANKS, type Run, table } from "./experiment";
import { logLines } from "./plots";

const SIZES = Array.from({ length: Math.log2(RANKS) + 1 }, (_, power) => 2 ** power);
const REPEATS = 9;

const CONTENDERS: [name: string, way: string, cid: CidAlgorithm][] = [
  ["create", "create", "highest"],
  ["Algorithm 1", "merge", "highest"],
  ["createGroup", "createGroup", "highest"],
  ["createGroup, mask", "createGroup", "mask"],
  ["createGroup, mask-eager", "createGroup", "mask-eager"],
];

export async function groupCost(run: Run): Promise<Figures> {
  const series: { name: string; values: number[] }[] = [];
  for (const [name, way, cid] of CONTENDERS) {
    const seconds = await run<number[]>("group-cost", {
      ranks: RANKS,
      cid,
      args: [way, REPEATS, ...SIZES].map(String),
    });
    series.push({ name, values: seconds.map((value) => 1000 * value) });
  }
  const rows = SIZES.map((size, row) => [`${size}`, ...series.map(({ values }) => figure(values[row]))]);
  const title = `A communicator for some of ${RANKS} ranks`;
  return {
    tables: { "group-cost": table(["Group size", ...series.map(({ name }) => name)], rows, 0) },
    plots: { "group-cost": logLines(title, { x: "Ranks in the group", y: "ms" }, SIZES, series) },
  };
}
