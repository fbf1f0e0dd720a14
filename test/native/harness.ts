import { type ChildProcess, execFileSync, spawn, spawnSync } from "node:child_process";
import { chmodSync, cpSync, mkdtempSync, realpathSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, describe } from "vitest";
import type { Report } from "../../runtime/analysis/report";
import { LOCAL_MPIS, type LocalMpi, UNPRIVILEGED } from "./local-mpi";

const ROOT = join(__dirname, "..", "..");

export interface Finished {
  status: number | null;
  stdout: string;
  stderr: string;
}

/** A copy of the built product and the programs, where an unprivileged user can run them. */
export class Stage {
  readonly folder = realpathSync(mkdtempSync(join(tmpdir(), "rankscope native ")));
  private readonly children = new Set<ChildProcess>();

  constructor() {
    beforeAll(() => {
      const packages = ["koffi", "@koromix", "esbuild", "@esbuild"].map((name) => join("node_modules", name));
      for (const part of ["dist", "samples", ...packages]) {
        cpSync(join(ROOT, part), join(this.folder, part), { recursive: true, dereference: true });
      }
      cpSync(join(__dirname, "programs"), this.folder, { recursive: true });
      chmodSync(this.folder, 0o777);
    });
    afterAll(() => {
      for (const child of this.children) child.kill();
      rmSync(this.folder, { recursive: true, force: true, maxRetries: 5 });
    });
  }

  start([command, ...args]: string[], env: NodeJS.ProcessEnv = {}) {
    const child = spawn(command, args, {
      cwd: this.folder,
      env: { ...process.env, ...LOCAL_ENV, HOME: this.folder, NO_COLOR: "1", ...env },
      ...UNPRIVILEGED,
    });
    this.children.add(child);
    const seen = { stdout: "", stderr: "" };
    for (const name of ["stdout", "stderr"] as const) {
      child[name].setEncoding("utf8").on("data", (text) => {
        seen[name] += text;
      });
    }
    const finished = new Promise<Finished>((resolve, reject) => {
      child.on("error", reject).on("close", (status) => resolve({ status, ...seen }));
    });
    return { child, seen, finished };
  }

  /** The command line. */
  cli(args: string[], env?: NodeJS.ProcessEnv) {
    return this.start([process.execPath, join("dist", "cli.js"), ...args], env);
  }

  /** The report of a command that takes --json. */
  async report(
    [command, ...args]: string[],
    input = "",
  ): Promise<Report & { status: number | null; warnings?: string[] }> {
    const { child, finished } = this.cli([command, "--json", ...args]);
    child.stdin.end(input);
    const { status, stdout, stderr } = await finished;
    if (stdout === "") throw new Error(`no report, and status ${status}: ${stderr}`);
    return { ...JSON.parse(stdout), status };
  }
}

const LOCAL_ENV = Object.assign({}, ...LOCAL_MPIS.map(({ env }) => env));

/** Under CI a missing MPI is a failure. */
export function describeEachMpi(body: (mpi: LocalMpi, on: string[]) => void): void {
  for (const mpi of LOCAL_MPIS) {
    const skipped = spawnSync(mpi.command[0], ["--version"]).error !== undefined && process.env.CI !== "true";
    if (skipped) process.stderr.write(`Skipping the tests on ${mpi.name}: ${mpi.command[0]} is not installed.\n`);
    describe.skipIf(skipped)(mpi.name, () => body(mpi, ["--engine", "mpi", "--mpiexec", mpi.command.join(" ")]));
  }
}

/** The processes that are alive, by id, with their parents and command lines. */
function processes(): { pid: number; parent: number; command: string }[] {
  return execFileSync("ps", ["-A", "-o", "pid=,ppid=,stat=,args="], { encoding: "utf8" })
    .split("\n")
    .map((line) => line.trim().split(/\s+/))
    .filter(([, , state]) => state && !state.startsWith("Z"))
    .map(([pid, parent, , ...command]) => ({ pid: Number(pid), parent: Number(parent), command: command.join(" ") }));
}

export function descendants(root: ChildProcess) {
  const all = processes();
  const below = (id?: number): typeof all =>
    all.filter(({ parent }) => parent === id).flatMap((found) => [found, ...below(found.pid)]);
  return below(root.pid);
}

export function survivors(earlier: { pid: number }[]): string[] {
  return processes()
    .filter(({ pid }) => earlier.some((known) => known.pid === pid))
    .map(({ command }) => command);
}
