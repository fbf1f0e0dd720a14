// The embedded engine, traced and checked, beside MPICH, Open MPI and mpi4py. Arguments pick sections by name.
import { execFileSync } from "node:child_process";
import { chmodSync, copyFileSync, mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { buildSync } from "esbuild";
import { LOCAL_MPIS, UNPRIVILEGED } from "../test/native/local-mpi";
import { figure, interleaved, type Measurement, measure } from "./measure";

const ROUNDS = 3;
/** For the comparisons with peers, which are short and noisy. */
const PEER_ROUNDS = 7;
const scratch = mkdtempSync(join(tmpdir(), "rankscope-bench-"));
const here = (...parts: string[]): string => join(__dirname, ...parts);

const [MPICH, OPEN_MPI] = LOCAL_MPIS;
const PEERS = [
  { name: "mpi4py", mpi: OPEN_MPI, program: ["/usr/bin/python3", join(scratch, "peer.py")] },
  { name: OPEN_MPI.name, mpi: OPEN_MPI, program: [join(scratch, "openmpi")] },
  { name: MPICH.name, mpi: MPICH, program: [join(scratch, "mpich")] },
];

function rankscope(
  ranks: number,
  program: string,
  args: readonly string[],
  options: readonly string[] = [],
): Measurement {
  return measure([
    process.execPath,
    here("..", "dist", "cli.js"),
    "run",
    "-n",
    `${ranks}`,
    ...options,
    program,
    ...args,
  ]);
}

/** `argsFor` gets the peer's name, since MPICH polls without yielding and needs a short run when cores are few. */
function compare(title: string, ranks: number, work: string, argsFor: (peer: string) => number[]): void {
  const timesItself = work !== "hello";
  const program = timesItself ? here("programs", `${work}.ts`) : here("..", "samples", "basics", "hello.ts");
  const pick = ({ seconds, printed }: Measurement): number[] => [timesItself ? printed[0] : seconds];
  const [[ours], ...theirs] = interleaved(PEER_ROUNDS, [
    () => pick(rankscope(ranks, program, argsFor("").map(String))),
    ...PEERS.map((peer) => () => {
      const args = argsFor(peer.name).map(String);
      const options = { ...UNPRIVILEGED, cwd: scratch };
      return pick(
        measure(
          [...peer.mpi.command, "-n", `${ranks}`, ...peer.program, work, ...args],
          { ...peer.mpi.env, HOME: scratch },
          options,
        ),
      );
    }),
  ]);
  const others = PEERS.map(({ name }, i) => `${name} ${figure(theirs[i][0])} (${figure(ours / theirs[i][0])}x)`);
  console.log(`${title}: Rankscope ${figure(ours)}; ${others.join("; ")}`);
}

function manyRanks(): void {
  const bare = join(scratch, "bare-workers.js");
  buildSync({ entryPoints: [here("peers", "bare-workers.ts")], outfile: bare, format: "cjs" });
  const figures = ({ seconds, printed }: Measurement): number[] => [seconds, printed[0]];
  const [ours, theirs] = interleaved(ROUNDS, [
    () => figures(rankscope(256, here("programs", "ring.ts"), [])),
    () => figures(measure([process.execPath, bare, "256"])),
  ]);
  console.log(`256-rank ring and allreduce: ${inProportion(ours, theirs, "bare workers")}`);
}

function scaling(kind: string, count: number): void {
  const options = ["--trace", join(scratch, "scaling.mpitrace")];
  const run = (messages: number) => (): number[] =>
    rankscope(2, here("programs", "many-messages.ts"), [kind, `${messages}`], options).printed;
  const [many, few] = interleaved(ROUNDS, [run(10 * count), run(count)]);
  console.log(`${figure(10 * count)} ${kind} messages, trace on disk: ${inProportion(many, few, "a tenth of them")}`);
}

function inProportion([seconds, mib]: number[], [otherSeconds, otherMib]: number[], other: string): string {
  const ratios = `${figure(seconds / otherSeconds)}x, ${figure(mib / otherMib)}x`;
  return `${figure(seconds)} s, ${figure(mib)} MiB; ${other} ${figure(otherSeconds)} s, ${figure(otherMib)} MiB (${ratios})`;
}

const SECTIONS: Record<string, () => void> = {
  // The checks lag behind the short run, and must keep up with the long one.
  burst: () => compare("8-byte ping-pong, 100,000 trips, µs one way", 2, "ping-pong", () => [8, 100_000]),
  latency: () => compare("8-byte ping-pong, 1,000,000 trips, µs one way", 2, "ping-pong", () => [8, 1_000_000]),
  bandwidth: () => compare("1 MiB ping-pong, µs one way", 2, "ping-pong", () => [1 << 20, 3000]),
  allreduce: () => compare("Allreduce on 16 ranks, µs", 16, "allreduce", (peer) => [peer === "MPICH" ? 10 : 20_000]),
  start: () => compare("4-rank hello, s from start to exit", 4, "hello", () => []),
  ranks: manyRanks,
  flowing: () => scaling("flowing", 500_000),
  pending: () => scaling("pending", 50_000),
};

try {
  const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SECTIONS);
  const unknown = names.find((name) => !(name in SECTIONS));
  if (unknown) throw new Error(`there is no section "${unknown}"; there are: ${Object.keys(SECTIONS).join(", ")}`);
  chmodSync(scratch, 0o777);
  copyFileSync(here("peers", "peer.py"), join(scratch, "peer.py"));
  for (const library of ["mpich", "openmpi"]) {
    execFileSync(`mpicc.${library}`, ["-O2", here("peers", "peer.c"), "-o", join(scratch, library)]);
  }
  console.log(
    `${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}. Medians; in brackets, ours over theirs.`,
  );
  for (const name of names) SECTIONS[name]();
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
