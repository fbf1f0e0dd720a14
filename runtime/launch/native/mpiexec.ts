import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { realpathSync } from "node:fs";
import { dirname, join } from "node:path";
import { COMPLAINT } from "./rank-job";

/** What mpiexec gets to end its ranks, before it is killed and they notice by themselves. */
const TERMINATE_MS = 3000;
const KEPT_CHARACTERS = 1 << 14;

/** Like the embedded engine, Open MPI is to run more ranks than there are cores, and to end them without delay. */
const OPEN_MPI_DEFAULTS = {
  OMPI_MCA_rmaps_base_oversubscribe: "1",
  PRTE_MCA_rmaps_default_mapping_policy: ":oversubscribe",
  OMPI_MCA_odls_base_sigkill_timeout: "0",
};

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

  constructor([path, ...args]: readonly string[], env: NodeJS.ProcessEnv, cwd?: string) {
    // In a group of its own it does not see the terminal's Ctrl-C, so only the supervisor ends it.
    this.child = spawn(path, args, {
      cwd,
      detached: true,
      env: { ...OPEN_MPI_DEFAULTS, ...env },
    });
    const { child } = this;
    for (const stream of [child.stdout, child.stderr]) {
      stream.setEncoding("utf8").on("data", (text: string) => {
        // The cause of a crash stands at the start of what it prints, and the launcher's summary at the end.
        const all = this.output + text;
        this.output =
          all.length > 2 * KEPT_CHARACTERS ? all.slice(0, KEPT_CHARACTERS) + all.slice(-KEPT_CHARACTERS) : all;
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

  /** Without lines of dashes, blank lines and what every rank repeats. */
  get lines(): string[] {
    return [...new Set(this.output.split("\n").map((line) => line.trimEnd()))].filter((line) => /\w/.test(line));
  }

  /** Null ends the input. */
  feed(piece: Uint8Array | null): void {
    if (piece) this.child.stdin.write(piece);
    else this.child.stdin.end();
  }

  /** Resolves when it has gone: by itself within `waitMs`, or else by force. */
  async terminate(waitMs: number): Promise<void> {
    const { child } = this;
    const kill = (): void => {
      child.kill("SIGKILL");
      for (const stream of [child.stdout, child.stderr]) stream.destroy();
    };
    const timers = [setTimeout(() => child.kill("SIGTERM"), waitMs), setTimeout(kill, waitMs + TERMINATE_MS)];
    await this.exited;
    for (const timer of timers) clearTimeout(timer);
    child.stdin.destroy();
  }
}
