// Traced ping-pong on each installed MPI, beside mpi4py on the library that it was built for.
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LOCAL_MPIS, UNPRIVILEGED } from "../test/native/local-mpi";
import { figure, interleaved, measure } from "./measure";

const ROUNDS = 5;
const SIZES = [
  { bytes: 8, trips: 100_000 },
  { bytes: 8, trips: 1_000_000 },
  { bytes: 1 << 20, trips: 1000 },
];
const PYTHON = "/usr/bin/python3";
const CLI = [process.execPath, join(__dirname, "..", "dist", "cli.js")];
const PROGRAM = join(__dirname, "programs", "ping-pong.ts");

if (UNPRIVILEGED.uid) {
  process.setgid?.(UNPRIVILEGED.gid);
  process.setuid?.(UNPRIVILEGED.uid);
}
const scratch = mkdtempSync(join(tmpdir(), "rankscope-bench-"));
process.chdir(scratch);
process.env.HOME = scratch;

try {
  measure([...CLI, "build", PROGRAM, "--out", "job.js"]);
  const askVendor = "import mpi4py; mpi4py.rc.initialize = False; from mpi4py import MPI; print(MPI.get_vendor()[0])";
  const vendor = execFileSync(PYTHON, ["-c", askVendor], { encoding: "utf8" }).trim();
  for (const { name, command, env } of LOCAL_MPIS) {
    for (const { bytes, trips } of SIZES) {
      const timed = (start: string[]) => (): number[] =>
        measure([...start, `${bytes}`, `${trips}`], { ...env, RANKSCOPE_TRACE_DIR: "traces" }).printed;
      const launcher = [...command, "-n", "2"];
      const [[batch], [watched], peer] = interleaved(ROUNDS, [
        timed([...launcher, process.execPath, "job.js"]),
        timed([...CLI, "run", "--mpiexec", command.join(" "), "-n", "2", PROGRAM]),
        ...(name === vendor ? [timed([...launcher, PYTHON, join(__dirname, "peers", "peer.py"), "ping-pong"])] : []),
      ]);
      const ratio = (ours: number): string => (peer ? ` (${figure(ours / peer[0])}x)` : "");
      console.log(
        `${name}, ${bytes} bytes, ${figure(trips)} trips, µs one way: bundle ${figure(batch)}${ratio(batch)}; ` +
          `run, checking as it goes, ${figure(watched)}${ratio(watched)}${peer ? `; mpi4py ${figure(peer[0])}` : ""}`,
      );
    }
  }
} finally {
  rmSync(scratch, { recursive: true, force: true });
}
