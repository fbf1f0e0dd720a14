// How the cost of race checking grows with the number of accesses, on made-up events. Each row gives the CPU time at
// 100,000 and at 1,000,000 accesses. Growth as n log n would make the ratio 12. Arguments: a part of a row's name, and
// the number of rounds.
import { ScriptedWindows } from "../test/windows/scripted-windows";
import { interleaved } from "./measure";

const RANKS = 4;
const [FEW, MANY] = [100_000, 1_000_000];
const ROUNDS = Number(process.argv[3] ?? 3);

/** The numbers below `count`, out of order. */
const scattered = (i: number, count: number): number => (i * 7919) % count;

const WORKLOADS: Record<string, (job: ScriptedWindows, count: number) => void> = {
  "scattered puts in one fence epoch": (job, count) => {
    job.fence();
    for (let i = 0; i < count; i++) job.access(i % RANKS, "put", 0, scattered(i, count));
    job.fence();
  },
  "puts, then gets of the whole window": (job, count) => {
    job.fence();
    for (let i = 0; i < count / 2; i++) job.access(i % RANKS, "put", 0, scattered(i, count));
    job.fence();
    for (let i = 0; i < count / 2; i++) job.access(i % RANKS, "get", 0, 0, { count });
    job.fence();
  },
  "a halo, 8 puts an epoch": (job, count) => {
    for (let i = 0; i < count; i++) {
      if (i % 8 === 0) job.fence();
      job.access(i % RANKS, "put", (i + 1) % RANKS, i % 8);
    }
    job.fence();
  },
  "a counter under exclusive locks": (job, count) => {
    for (let i = 0; i < count; i++) {
      job.sync(i % RANKS, "lock", { target: 0, exclusive: true });
      job.access(i % RANKS, "put", 0, 0);
      job.sync(i % RANKS, "unlock", { target: 0 });
    }
  },
  "fetch-and-add on scattered bins": (job, count) => {
    for (const rank of job.everyone) job.sync(rank, "lock");
    for (let i = 0; i < count; i++) {
      job.access(i % RANKS, "accumulate", 0, scattered(i, count / 4), { reduction: "MPI_SUM", fetches: true });
      job.sync(i % RANKS, "flush", { target: 0 });
    }
    for (const rank of job.everyone) job.sync(rank, "unlock");
  },
  "scattered writes to a file": (job, count) => {
    const file = job.openFile("/data");
    for (let i = 0; i < count; i++) job.fileAccess(i % RANKS, file, true, 8 * scattered(i, count), 8);
  },
};

function cpuMs(work: () => void): number {
  // The garbage of a large run is not to count for the next.
  globalThis.gc?.();
  const before = process.cpuUsage();
  work();
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1000;
}

function report(name: string, measure: (count: number) => number): void {
  // V8's warming up would flatter the ratio.
  measure(FEW);
  const round = (): number[] => {
    const [before, many, after] = [FEW, MANY, FEW].map(measure);
    return [(before + after) / 2, many, (2 * many) / (before + after)];
  };
  const [[few, many, ratio]] = interleaved(ROUNDS, [round]);
  console.log(`${name}: ${few.toFixed(0)} ms, then ${many.toFixed(0)} ms: ${ratio.toFixed(1)} times`);
}

report("the peer, a sort of as many ranges", (count) => {
  const ranges = Array.from({ length: count }, () => ({ start: Math.random() }));
  return cpuMs(() => ranges.sort((a, b) => a.start - b.start));
});

for (const [name, play] of Object.entries(WORKLOADS)) {
  if (process.argv[2] && !name.includes(process.argv[2])) continue;
  report(name, (count) => {
    const job = new ScriptedWindows(RANKS);
    job.countsLines = false;
    job.createWindow(4 * count);
    const ms = cpuMs(() => play(job, count));
    if (job.faults.length > 0 || job.analysis.unchecked().length > 0) throw new Error(`${name} did not pass whole`);
    return ms;
  });
}
