// The MPI launcher starts the gdbs, so they are no children of ours. Named pipes in a private folder connect them.
import { execFileSync } from "node:child_process";
import { constants, mkdtempSync, openSync, rmSync } from "node:fs";
import { Socket } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { LaunchError } from "../../runtime/support/launch-error";
import { Gdb } from "./connection";

/** gdb's input and output, and the two directions of the tracer's checkpoints. */
const ENDINGS = ["in", "out", "ask", "go"] as const;

/**
 * What each rank runs, with gdb's path and the program's command as arguments. gdb ends when its input closes, also
 * if we are killed, and the rank ends with gdb. The shell stays, to hold the rank's own streams for RANK_SCRIPT and
 * to end as the rank did: see `Inferior.quit`.
 */
const GDB_SCRIPT = `
gdb=$1; shift; pipes=$RANKSCOPE_CHECKPOINT$RANKSCOPE_RANK
[ -e "$pipes.in" ] || { echo "rankscope: rank $RANKSCOPE_RANK runs on another machine, where it cannot be debugged" >&2; exit 1; }
export RANKSCOPE_STREAMS=/proc/$$/fd RANKSCOPE_SHELL="$SHELL"
(SHELL=/bin/sh exec "$gdb" -nx -q --interpreter=mi -iex "set debug-file-directory" --args "$@" <"$pipes.in" >"$pipes.out" 2>&1)
code=$?
ulimit -c 0
[ $code -gt 128 ] && [ $code -lt 160 ] && kill -$((code - 128)) $$
exit $code`;

/** gdb's `exec-wrapper`: only the program gets the tracer, and the streams that the launcher gave the rank. */
export const RANK_SCRIPT =
  'SHELL=$RANKSCOPE_SHELL LD_PRELOAD=$RANKSCOPE_PRELOAD exec "$@" <$RANKSCOPE_STREAMS/0 >$RANKSCOPE_STREAMS/1 2>$RANKSCOPE_STREAMS/2';

export class RankPipes {
  readonly env: Record<string, string>;
  readonly wrapper: string[];
  private readonly folder: string;
  private readonly sockets: Socket[] = [];

  /** Throws a LaunchError. */
  constructor(ranks: number, gdbPath: string) {
    try {
      this.folder = mkdtempSync(join(tmpdir(), "rankscope-gdb-"));
      const paths = Array.from({ length: ranks }, (_, rank) => ENDINGS.map((ending) => this.pathOf(rank, ending)));
      execFileSync("mkfifo", ["-m", "600", ...paths.flat()], { stdio: "pipe" });
    } catch (error) {
      this.removeNames();
      throw new LaunchError(`cannot make the pipes to gdb in ${tmpdir()}: ${(error as Error).message}`);
    }
    this.env = { RANKSCOPE_CHECKPOINT: join(this.folder, "rank-") };
    this.wrapper = ["/bin/sh", "-c", GDB_SCRIPT, "sh", gdbPath];
  }

  /** Commands wait in the pipe until that gdb has started. */
  gdbOf(rank: number): Gdb {
    return new Gdb(this.open(rank, "in"), this.open(rank, "out"));
  }

  /** The rank waits at each checkpoint until `check` has resolved. */
  onCheckpoint(rank: number, check: () => Promise<void>): void {
    const go = this.open(rank, "go");
    this.open(rank, "ask").on("data", (bytes: Buffer) => void check().then(() => go.write(bytes)));
  }

  /** Once every rank has opened its pipes, nothing needs to be left on disk. */
  removeNames(): void {
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
  }

  close(): void {
    for (const socket of this.sockets) socket.destroy();
    this.removeNames();
  }

  private pathOf(rank: number, ending: (typeof ENDINGS)[number]): string {
    return join(this.folder, `rank-${rank}.${ending}`);
  }

  private open(rank: number, ending: (typeof ENDINGS)[number]): Socket {
    const readable = ending === "out" || ending === "ask";
    // A pipe cannot be opened for writing alone before it has a reader.
    const fd = openSync(
      this.pathOf(rank, ending),
      (readable ? constants.O_RDONLY : constants.O_RDWR) | constants.O_NONBLOCK,
    );
    const socket = new Socket({ fd, readable, writable: !readable }).on("error", () => {});
    this.sockets.push(socket);
    return socket;
  }
}
