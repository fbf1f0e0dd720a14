// Through real DAP: the time from starting the adapter to the first stop, of a step, and of a step back.
import { Dap } from "../test/debugger/dap";
import { figure, median } from "./measure";

const PROGRAM = `const data = new Float64Array(1000);
for (let turn = 0; ; turn++) {
  data[0] += turn; // @stop
  comm.sendrecvReplace(data, rank, 0, rank, 0);
}`;
const STEPS = 20;

async function timed(action: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

async function session(ranks: number): Promise<number[]> {
  const start = performance.now();
  const dap = new Dap();
  try {
    await dap.start(PROGRAM, { ranks }, ["stop"]);
    await dap.allStopped(1);
    const firstMs = performance.now() - start;
    await dap.allStopped(ranks);
    const allMs = performance.now() - start;
    await dap.breakAt([]);
    const steps: number[] = [];
    // An editor asks for the stack and the locals after each step.
    const step = (): Promise<unknown> => dap.move("next", 1).then(() => dap.rows(1, "Locals"));
    for (let turn = 0; turn < STEPS; turn++) steps.push(await timed(step));
    return [firstMs, allMs, median(steps), await timed(() => dap.move("stepBack", 1))];
  } finally {
    await dap.close();
  }
}

async function main(): Promise<void> {
  console.log("| Ranks | Start to first stop | To all stopped | Step, with stack and locals | Step back |");
  console.log("| --- | --- | --- | --- | --- |");
  for (const [ranks, rounds] of [
    [4, 7],
    [64, 3],
  ]) {
    const runs: number[][] = [];
    for (let round = 0; round < rounds; round++) runs.push(await session(ranks));
    const medians = runs[0].map((_, column) => `${figure(median(runs.map((run) => run[column])))} ms`);
    console.log(`| ${ranks} | ${medians.join(" | ")} |`);
  }
}

void main();
