import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { existsSync, realpathSync, statSync } from "node:fs";
import { delimiter, dirname, join, resolve } from "node:path";
import { LaunchError } from "../../support/launch-error";
import { COMPLAINT, INSTALL_ADVICE } from "./rank-job";

const DEFAULT_NAMES = ["mpiexec", "mpirun", "mpiexec.mpich", "mpiexec.openmpi"];
/** What mpiexec gets to end its ranks, before it is killed and they notice by themselves. */
const TERMINATE_MS = 3000;
const KEPT_CHARACTERS = 1 << 14;

/** Like the embedded engine, Open MPI is to run more ranks than there are cores, and to end them without delay. */
const OPEN_MPI_DEFAULTS = {
  OMPI_MCA_rmaps_base_oversubscribe: "1",
  PRTE_MCA_rmaps_default_mapping_policy: ":oversubscribe",
  OMPI_MCA_odls_base_sigkill_timeout: "0",
};

/** Splits at spaces. Quotes keep words together; nothing else is special, and no shell is involved. */
export function splitCommand(text: string): string[] {
  const word = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;
  if (text.replace(word, "").trim() !== "") throw new LaunchError(`--mpiexec has a quote that is not closed: ${text}`);
  return (text.match(word) ?? []).map((found) => found.replace(/"([^"]*)"|'([^']*)'/g, "$1$2"));
}

/** The launcher's path and arguments. */
export function findMpiexec(text: string | undefined, env: NodeJS.ProcessEnv): string[] {
  const [name, ...args] = splitCommand(text ?? env.RANKSCOPE_MPIEXEC ?? "");
  const folders = (env.PATH ?? "").split(delimiter).filter((folder) => folder !== "");
  const path = (name === undefined ? DEFAULT_NAMES : [name])
    .flatMap((wanted) => (wanted.includes("/") ? [resolve(wanted)] : folders.map((folder) => resolve(folder, wanted))))
    .find((candidate) => existsSync(candidate) && statSync(candidate).isFile());
  if (!path) throw new LaunchError(`--engine mpi found no ${name ?? "mpiexec"} to start the ranks. ${INSTALL_ADVICE}`);
  return [path, ...args];
}

export function libraryFoldersOf(mpiexec: string): string[] {
  const prefix = dirname(dirname(realpathSync(mpiexec)));
  return [join(prefix, "lib"), join(prefix, "lib64"), join(prefix, "lib", "release")];
}

/** A running mpiexec. What it and the library print is kept, to explain a failure. */
export class Mpiexec {
  readonly exited: Promise<void>;
  /** How it has ended: "with status 1". Null while it runs. */
  end: string | null = null;
  private readonly child: ChildProcessWithoutNullStreams;
  private output = "";

  constructor([path, ...args]: readonly string[], env: NodeJS.ProcessEnv) {
    // In a group of its own it does not see the terminal's Ctrl-C, and is ended once and in good order.
    this.child = spawn(path, args, {
      detached: true,
      env: { ...OPEN_MPI_DEFAULTS, ...env, ELECTRON_RUN_AS_NODE: "1" },
    });
    const { child } = this;
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => {
        this.output = (this.output + text).slice(-KEPT_CHARACTERS);
      });
    }
    // A job that has ended wants no more input.
    child.stdin.on("error", () => {});
    this.exited = new Promise((resolve) => {
      const ended = (how: string): void => {
        this.end ??= how;
        resolve();
      };
      child.on("error", (error) => ended(`at once (${error.message})`));
      child.on("close", (status, signal) => ended(signal ? `by ${signal}` : `with status ${status}`));
    });
  }

  /** Why a rank could not run, if one has said so. */
  get complaint(): string | undefined {
    return this.lines.find((line) => line.startsWith(COMPLAINT))?.slice(COMPLAINT.length);
  }

  /** Without rules, blank lines and what every rank repeats. */
  get lines(): string[] {
    return [...new Set(this.output.split("\n").map((line) => line.trimEnd()))].filter((line) => /\w/.test(line));
  }

  /** Null ends the input. */
  feed(piece: Uint8Array | null): void {
    if (piece) this.child.stdin.write(piece);
    else this.child.stdin.end();
  }

  /** Resolves when it has gone: by itself within `patienceMs`, or else by force. */
  async terminate(patienceMs: number): Promise<void> {
    const { child } = this;
    const kill = (): void => {
      child.kill("SIGKILL");
      for (const stream of [child.stdout, child.stderr]) stream.destroy();
    };
    const timers = [setTimeout(() => child.kill("SIGTERM"), patienceMs), setTimeout(kill, patienceMs + TERMINATE_MS)];
    await this.exited;
    for (const timer of timers) clearTimeout(timer);
    child.stdin.destroy();
  }
}
