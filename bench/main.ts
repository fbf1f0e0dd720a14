// The embedded engine, traced and checked, beside its peers.
//
//   npm run bench                      every row
//   npm run bench -- halo pingpong     the rows of these patterns, or any of the further sections by name
//   npm run bench -- halo:64:5000:8    a row of your own: pattern, doubles, turns and ranks
//   npm run bench -- --rounds 9 …      more runs for each median
import { execFileSync } from "node:child_process";
import { chmodSync, cpSync, mkdtempSync, rmSync } from "node:fs";
import { cpus, tmpdir } from "node:os";
import { join } from "node:path";
import { parseArgs } from "node:util";
import { buildSync } from "esbuild";
import { LOCAL_MPIS, type LocalMpi, UNPRIVILEGED } from "../test/native/local-mpi";
import { figure, interleaved, type Measurement, measure } from "./measure";

/** Pattern, doubles in a message, timed turns, ranks. */
const ROWS = [
  "pingpong:1:10000:2",
  "pingpong:1:500000:2",
  "pingpong:131072:1000:2",
  "halo:512:2000:4",
  "column:512:2000:2",
  "allreduce:1:1000:16",
  "allreduce:1048576:50:2",
  "bcast:131072:200:8",
  "alltoall:128:1000:8",
  "farm:1:2000:4",
  "rooted:1:2000:4",
  "iallreduce:1:2000:4",
];
const PYTHON = "/usr/bin/python3";
const [MPICH, OPEN_MPI] = LOCAL_MPIS;

const { values, positionals } = parseArgs({
  options: { rounds: { type: "string", default: "5" } },
  allowPositionals: true,
});
const rounds = Number(values.rounds);
/** The peers run from here, since they may run as another user. */
const scratch = mkdtempSync(join(tmpdir(), "rankscope-bench-"));
const here = (...parts: string[]): string => join(__dirname, ...parts);
const patternOf = (row: string): string => row.split(":")[0];

function rankscope(ranks: number | string, ...args: string[]): Measurement {
  return measure([process.execPath, here("..", "dist", "cli.js"), "run", "-n", `${ranks}`, ...args]);
}

function installed({ command, env }: LocalMpi, ranks: number | string, ...args: string[]): Measurement {
  return measure([...command, "-n", `${ranks}`, ...args], { ...env, HOME: scratch }, { ...UNPRIVILEGED, cwd: scratch });
}

/** "Turn" is the program's own timing of its loop, and "job" is from start to exit. Prints a Markdown table. */
function patterns(rows: readonly string[]): void {
  console.log("\n| Pattern | Doubles | Turns | Ranks | Turn, µs | mpi4py | Ratio | Job, s | mpi4py | Ratio |");
  console.log(`| --- |${" ---: |".repeat(9)}`);
  const figures = ({ seconds, printed }: Measurement): number[] => [printed[0], seconds];
  const ratios = rows.map((row) => {
    const [pattern, doubles, turns, ranks] = row.split(":");
    const [ours, theirs] = interleaved(rounds, [
      () => figures(rankscope(ranks, here("programs", "patterns.ts"), pattern, doubles, turns)),
      () => figures(installed(OPEN_MPI, ranks, PYTHON, "patterns.py", pattern, doubles, turns)),
    ]);
    const cells = ours.flatMap((own, i) => [figure(own), figure(theirs[i]), `${figure(own / theirs[i])}x`]);
    console.log(`| ${[pattern, doubles, turns, ranks, ...cells].join(" | ")} |`);
    return ours.map((own, i) => own / theirs[i]);
  });
  const range = (column: number): string => {
    const all = ratios.map((row) => row[column]);
    return `${figure(Math.min(...all))}x to ${figure(Math.max(...all))}x`;
  };
  console.log(`\nTurns take ${range(0)} as long as mpi4py's, and jobs ${range(1)}.\n`);
}

/** Beside mpi4py and C on both libraries. `pick` gives a run's one figure. */
function compare(
  title: string,
  ranks: number,
  program: string,
  args: string[],
  pick: (run: Measurement) => number,
): void {
  const peers = new Map([["mpi4py", () => installed(OPEN_MPI, ranks, PYTHON, "peer.py", ...args)]]);
  for (const [mpi, library] of [[OPEN_MPI, "openmpi"] as const, [MPICH, "mpich"] as const]) {
    execFileSync(`mpicc.${library}`, ["-O2", "peer.c", "-o", library], { cwd: scratch });
    peers.set(`${mpi.name}, C`, () => installed(mpi, ranks, join(scratch, library), ...args));
  }
  const runs = [() => rankscope(ranks, program, ...args.slice(1)), ...peers.values()];
  const [ours, ...theirs] = interleaved(
    rounds,
    runs.map((run) => () => [pick(run())]),
  ).flat();
  const others = [...peers.keys()].map((name, i) => `${name} ${figure(theirs[i])} (${figure(ours / theirs[i])}x)`);
  console.log(`${title}: Rankscope ${figure(ours)}; ${others.join("; ")}`);
}

function manyRanks(): void {
  const bare = join(scratch, "bare-workers.js");
  buildSync({ entryPoints: [here("peers", "bare-workers.ts")], outfile: bare, format: "cjs" });
  const figures = ({ seconds, printed }: Measurement): number[] => [seconds, printed[0]];
  const [ours, theirs] = interleaved(Math.min(rounds, 3), [
    () => figures(rankscope(256, here("programs", "ring.ts"))),
    () => figures(measure([process.execPath, bare, "256"])),
  ]);
  console.log(`256-rank ring and allreduce: ${inProportion(ours, theirs, "bare workers")}`);
}

function scaling(kind: string, count: number): void {
  const program = ["--trace", join(scratch, "scaling.mpitrace"), here("programs", "many-messages.ts")];
  const run = (messages: number) => (): number[] => rankscope(2, ...program, kind, `${messages}`).printed;
  const [many, few] = interleaved(Math.min(rounds, 3), [run(10 * count), run(count)]);
  console.log(`${figure(10 * count)} ${kind} messages, trace on disk: ${inProportion(many, few, "a tenth of them")}`);
}

function inProportion([seconds, mib]: number[], [otherSeconds, otherMib]: number[], other: string): string {
  const ratios = `${figure(seconds / otherSeconds)}x, ${figure(mib / otherMib)}x`;
  return `${figure(seconds)} s, ${figure(mib)} MiB; ${other} ${figure(otherSeconds)} s, ${figure(otherMib)} MiB (${ratios})`;
}

const HELLO = here("..", "samples", "basics", "hello.ts");
const PING_PONG = here("programs", "ping-pong.ts");
const SECTIONS: Record<string, () => void> = {
  start: () => compare("4-rank hello, s from start to exit", 4, HELLO, ["hello"], ({ seconds }) => seconds),
  latency: () =>
    compare(
      "8-byte ping-pong, 1,000,000 trips, µs one way",
      2,
      PING_PONG,
      ["ping-pong", "8", "1000000"],
      ({ printed }) => printed[0],
    ),
  ranks: manyRanks,
  flowing: () => scaling("flowing", 500_000),
  pending: () => scaling("pending", 50_000),
};

try {
  const known = [...new Set(ROWS.map(patternOf))];
  const names = positionals.length > 0 ? positionals : [...known, ...Object.keys(SECTIONS)];
  const isRow = (name: string): boolean => /^\w+((:[1-9]\d*){3})?$/.test(name) && known.includes(patternOf(name));
  const unknown = names.find((name) => !isRow(name) && !Object.hasOwn(SECTIONS, name));
  if (unknown) {
    const choices = [...known, "PATTERN:DOUBLES:TURNS:RANKS", ...Object.keys(SECTIONS)];
    throw new Error(`there is no row "${unknown}"; there are: ${choices.join(", ")}`);
  }
  if (!Number.isInteger(rounds) || rounds < 1) throw new Error("--rounds takes a whole number, 1 or more");
  cpSync(here("peers"), scratch, { recursive: true });
  chmodSync(scratch, 0o777);
  const machine = `${cpus().length} cores of ${cpus()[0].model}, Node ${process.version}`;
  console.log(`${machine}. Medians of ${rounds}, taken in turn; ratios are ours over theirs.`);
  const rows = names
    .filter(isRow)
    .flatMap((name) => (name.includes(":") ? name : ROWS.filter((row) => patternOf(row) === name)));
  if (rows.length > 0) patterns(rows);
  for (const name of names) SECTIONS[name]?.();
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
