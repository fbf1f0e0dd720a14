// Through real DAP: the time from starting the adapter to the first stop, of a step, and of a step back. Compiled
// programs are compared with the same launcher running one plain gdb for each rank to the same line.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Dap, PRELUDE } from "../test/debugger/dap";
import { LOCAL_MPIS, type LocalMpi, UNPRIVILEGED } from "../test/native/local-mpi";
import { figure, measure, median } from "./measure";

const TYPESCRIPT = `${PRELUDE}const data = new Float64Array(1000);
for (let turn = 0; ; turn++) {
  data[0] += turn; // @stop
  comm.sendrecvReplace(data, rank, 0, rank, 0);
}`;
const C = `#include <mpi.h>
int main(void) {
  int rank; double data[1000] = {0};
  MPI_Init(0, 0);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  for (int turn = 0; ; turn++) {
    data[0] += turn; // @stop
    MPI_Sendrecv_replace(data, 1000, MPI_DOUBLE, rank, 0, rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
  }
}`;
const STOP_LINE = 7;
const STEPS = 20;

async function timed(action: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

/** Without `mpi`, the program is the TypeScript one. */
async function session(ranks: number, mpi?: LocalMpi): Promise<number[]> {
  const start = performance.now();
  const dap = new Dap();
  try {
    const attributes = { ranks, mpiexec: mpi?.command.join(" "), env: mpi?.env };
    const program = await dap.startFile(mpi ? "main.c" : "main.ts", mpi ? C : TYPESCRIPT, attributes, ["stop"]);
    await dap.allStopped(1);
    const firstMs = performance.now() - start;
    await dap.allStopped(ranks);
    const allMs = performance.now() - start;
    await dap.breakAt([], program);
    const steps: number[] = [];
    // An editor asks for the stack and the locals after each step.
    const step = (): Promise<unknown> => dap.move("next", 1).then(() => dap.rows(1, "Locals"));
    for (let turn = 0; turn < STEPS; turn++) steps.push(await timed(step));
    return [firstMs, allMs, median(steps), Math.max(...steps), await timed(() => dap.move("stepBack", 1))];
  } finally {
    await dap.close();
  }
}

/** From compiling to every rank's stop at the line. Each gdb waits for the others, whom its end would kill. */
function plainGdbMs(ranks: number, { command, env }: LocalMpi, folder: string): number {
  const start = performance.now();
  writeFileSync(join(folder, "main.c"), C);
  execFileSync(command[0].replace("mpiexec", "mpicc"), ["-g", "-O0", "main.c", "-o", "main"], { cwd: folder });
  const gdb = `gdb -nx -batch -ex "break ${STOP_LINE}" -ex run -ex "shell touch stopped.$$; while [ \\$(ls stopped.* | wc -l) -lt ${ranks} ]; do sleep 0.02; done" ./main`;
  measure(
    ["sh", "-c", 'rm -f stopped.*; "$@" || ls stopped.*', "sh", ...command, "-n", String(ranks), "sh", "-c", gdb],
    env,
    { cwd: folder },
  );
  return performance.now() - start;
}

async function row(title: string, ranks: number, rounds: number, mpi?: LocalMpi, folder = ""): Promise<void> {
  const runs: number[][] = [];
  const peers: number[] = [];
  for (let round = 0; round < rounds; round++) {
    runs.push(await session(ranks, mpi));
    if (mpi) peers.push(plainGdbMs(ranks, mpi, folder));
  }
  const medians = runs[0].map((_, column) => median(runs.map((run) => run[column])));
  const ratio = mpi ? `${figure(medians[1] / median(peers))}x` : "";
  console.log(`| ${title} | ${ranks} | ${medians.map((ms) => `${figure(ms)} ms`).join(" | ")} | ${ratio} |`);
}

/** Arguments pick the rows: "typescript", "mpich", "open mpi". */
async function main(): Promise<void> {
  const wants = (title: string): boolean => process.argv.length < 3 || process.argv.includes(title.toLowerCase());
  console.log(
    "| Program | Ranks | To first stop | To all stopped | Step, with locals | Slowest step | Step back | To all stopped, over plain gdbs |",
  );
  console.log("| --- | --- | --- | --- | --- | --- | --- | --- |");
  if (wants("TypeScript"))
    for (const [ranks, rounds] of [
      [4, 7],
      [64, 3],
    ])
      await row("TypeScript", ranks, rounds);

  if (UNPRIVILEGED.uid) {
    process.setgid?.(UNPRIVILEGED.gid);
    process.setuid?.(UNPRIVILEGED.uid);
  }
  const folder = mkdtempSync(join(tmpdir(), "rankscope-bench-"));
  process.env.HOME = folder;
  try {
    for (const mpi of LOCAL_MPIS.filter(({ name }) => wants(name))) {
      await row(`C on ${mpi.name}, compiling the tracer`, 4, 1, mpi, folder);
      for (const [ranks, rounds] of [
        [4, 5],
        [16, 3],
      ])
        await row(`C on ${mpi.name}`, ranks, rounds, mpi, folder);
    }
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

void main();
