// The folder in which the ranks of a job on an installed MPI write their traces.
import { type ChildProcess, spawn } from "node:child_process";
import { mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { hostname, tmpdir } from "node:os";
import { basename, dirname, join, resolve } from "node:path";
import { LaunchError } from "../../support/launch-error";

const PREFIX = ".rankscope-";
const OWNER_FILE = "owner";

/** Waits for its input to close, which it does when this process dies. The ranks may write for a moment longer. */
const REMOVE_WHEN_ORPHANED = 'read _; rm -rf -- "$1" || { sleep 2; rm -rf -- "$1"; }';

export class JobFolder {
  readonly path: string;
  private readonly remover: ChildProcess;

  /** The ranks' hosts must all see it, and a cluster shares the working folder rather than the temporary one. */
  constructor(cwd: string) {
    this.path = createIn(resolve(cwd)) ?? createIn(tmpdir()) ?? refuse(cwd);
    this.remover = spawn("/bin/sh", ["-c", REMOVE_WHEN_ORPHANED, "sh", this.path], {
      detached: true,
      stdio: ["pipe", "ignore", "ignore"],
    }).on("error", () => {});
  }

  /** Moves it into view, where no later run removes it. Returns its new path. */
  keep(): string {
    const kept = join(dirname(this.path), `${basename(this.path).slice(1)}.traces`);
    renameSync(this.path, kept);
    return kept;
  }

  remove(): void {
    this.remover.kill("SIGKILL");
    rmSync(this.path, { recursive: true, force: true, maxRetries: 3 });
  }
}

function refuse(cwd: string): never {
  throw new LaunchError(`cannot make a folder for the ranks' traces, in ${resolve(cwd)} or in ${tmpdir()}`);
}

function createIn(parent: string): string | null {
  let path: string | undefined;
  try {
    removeAbandoned(parent);
    path = mkdtempSync(join(parent, PREFIX));
    writeFileSync(join(path, OWNER_FILE), JSON.stringify([hostname(), process.pid]));
    return path;
  } catch {
    if (path) rmSync(path, { recursive: true, force: true });
    return null;
  }
}

/** Where all processes were killed at once, as by a scheduler or a restart, the next run cleans up. */
function removeAbandoned(parent: string): void {
  for (const name of readdirSync(parent).filter((entry) => entry.startsWith(PREFIX))) {
    try {
      const [host, pid] = JSON.parse(readFileSync(join(parent, name, OWNER_FILE), "utf8"));
      if (host === hostname() && !isAlive(pid)) rmSync(join(parent, name), { recursive: true, force: true });
    } catch {
      // It is another user's, or is just being made.
    }
  }
}

function isAlive(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code !== "ESRCH";
  }
}
