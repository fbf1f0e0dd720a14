// The tracer beside an untraced run and EZTrace. It needs Debian's lammps, eztrace and time, and takes about 13 minutes.
// Arguments pick sections by name: ping-pong, memory, lammps.
import { execFileSync } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LOCAL_MPIS, type LocalMpi, UNPRIVILEGED } from "../../test/native/local-mpi";
import { figure, interleaved, measure } from "../measure";

const PING_PONG_ROUNDS = 21;
const TRIPS = 200_000;
/** Short runs vary the most. */
const LAMMPS_RUNS = [
  { steps: 100, rounds: 9 },
  { steps: 600, rounds: 7 },
  { steps: 3000, rounds: 3 },
];
const CLI = [process.execPath, join(__dirname, "..", "..", "dist", "cli.js")];

const familyOf = ({ command }: LocalMpi): string => command[0].split(".")[1];
const launcherOf = ({ command }: LocalMpi): string[] => [...command, "-n", "2"];
const runOf = ({ command }: LocalMpi): string[] => [...CLI, "run", "--mpiexec", command.join(" "), "-n", "2"];
const eztraceOf = (mpi: LocalMpi): string[] => [...launcherOf(mpi), "eztrace", "-t", familyOf(mpi), "-o", "eztrace"];

function pingPongOf(mpi: LocalMpi): { program: string; recording: string[] } {
  const program = `./ping-pong-${familyOf(mpi)}`;
  execFileSync(`mpicc.${familyOf(mpi)}`, ["-O2", "-g", join(__dirname, "ping-pong.c"), "-o", program]);
  const library = execFileSync(CLI[0], [CLI[1], "tracer", program], { encoding: "utf8" }).trim();
  return { program, recording: [...launcherOf(mpi), "env", `LD_PRELOAD=${library}`] };
}

/** EZTrace refuses to write over its earlier trace. */
function afresh(command: readonly string[], { env }: LocalMpi) {
  rmSync("eztrace", { recursive: true, force: true });
  return measure(command, env);
}

function row(names: readonly string[], values: readonly number[]): string {
  const ratio = (i: number): string => (i === 0 ? "" : ` (${figure(values[i] / values[0])}x)`);
  return names.map((name, i) => `${name} ${figure(values[i])}${ratio(i)}`).join("; ");
}

function pingPong(): void {
  for (const mpi of LOCAL_MPIS) {
    const { program, recording } = pingPongOf(mpi);
    const starts = [launcherOf(mpi), recording, runOf(mpi), eztraceOf(mpi)];
    const timed = (start: string[]) => (): number[] => afresh([...start, program, `${TRIPS}`], mpi).printed.slice(0, 1);
    const times = interleaved(PING_PONG_ROUNDS, starts.map(timed)).flat();
    console.log(`${mpi.name}, 8 bytes, µs one way: ${row(["untraced", "recording", "run", "EZTrace"], times)}`);
  }
}

function memory(): void {
  const [mpi] = LOCAL_MPIS;
  const { program } = pingPongOf(mpi);
  for (const trips of [TRIPS, 10 * TRIPS]) {
    const command = ["/usr/bin/time", "-f", "%M", "-o", "peak", ...runOf(mpi), program, `${trips}`];
    const { printed, seconds } = measure(command, mpi.env);
    const peak = Number(readFileSync("peak", "utf8")) / 1024;
    console.log(
      `${mpi.name}, run, ${figure(4 * trips)} calls in ${figure(seconds)} s, ` +
        `MiB at most: a rank ${figure(printed[1])}; the checks ${figure(peak)}`,
    );
  }
}

function lammps(): void {
  const mpi = LOCAL_MPIS[1];
  pingPongOf(mpi);
  for (const { steps, rounds } of LAMMPS_RUNS) {
    const program = ["lmp", "-in", join(__dirname, "liquid.lammps"), "-var", "steps", `${steps}`, "-log", "none"];
    const starts = [launcherOf(mpi), runOf(mpi), eztraceOf(mpi)];
    const timed = (start: string[]) => (): number[] => [afresh([...start, ...program], mpi).seconds];
    const times = interleaved(rounds, starts.map(timed)).flat();
    console.log(`LAMMPS, ${steps} steps, s from start to exit: ${row(["untraced", "run", "EZTrace"], times)}`);
  }
}

if (UNPRIVILEGED.uid) {
  process.setgid?.(UNPRIVILEGED.gid);
  process.setuid?.(UNPRIVILEGED.uid);
}
const scratch = mkdtempSync(join(tmpdir(), "rankscope-bench-"));
process.chdir(scratch);
Object.assign(process.env, { HOME: scratch, OMP_NUM_THREADS: "1" });
try {
  const wanted = process.argv.slice(2);
  for (const [name, section] of Object.entries({ "ping-pong": pingPong, memory, lammps })) {
    if (wanted.length === 0 || wanted.includes(name)) section();
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
