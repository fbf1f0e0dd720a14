// The cost of the model and the checks alone, on made-up events. An argument scales the number of calls.
import { Analysis } from "../runtime/analysis/analysis";
import { statisticsOf } from "../runtime/analysis/statistics/statistics";
import { ScriptedJob } from "../test/checker/scripted-job";
import { figure, median } from "./measure";

const CALLS = 1_000_000 * Number(process.argv[2] ?? 1);
const ROUNDS = 3;

const WORKLOADS: Record<string, [ranks: number, play: (job: ScriptedJob) => void]> = {
  "ping-pong": [2, (job) => job.ring(CALLS / 2)],
  "ring of 256": [256, (job) => job.ring(CALLS / 2)],
  "100,000 pending": [2, (job) => job.backlog(100_000, CALLS / 200_000)],
  "allreduce on 256": [256, (job) => job.allreduces(CALLS / 256)],
};

function cpuNs(work: () => void): number {
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return 1000 * (user + system);
}

for (const [name, [ranks, play]] of Object.entries(WORKLOADS)) {
  for (const history of [false, true]) {
    const rounds = Array.from({ length: ROUNDS }, () => {
      const analysis = new Analysis(ScriptedJob.header(ranks), { history });
      const job = new ScriptedJob(ranks, (event) => analysis.apply(event));
      const applyNs = cpuNs(() => {
        play(job);
        job.finish();
        if (analysis.findings().length > 0) throw new Error(`${name} has a finding`);
      });
      return [applyNs, history ? cpuNs(() => statisticsOf(analysis.model)) : 0];
    });
    const [apply, statistics] = [0, 1].map((i) => figure(median(rounds.map((round) => round[i] / CALLS))));
    const rest = history ? `with history, and ${statistics} ns for statistics` : "without history";
    console.log(`${name}: ${apply} ns of CPU a call ${rest}`);
  }
}
