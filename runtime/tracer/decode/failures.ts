// How a rank has ended, from what the tracer, the starter and its standard error say.
import { constants } from "node:os";
import type { Failure, Frame } from "../../trace/events";
import type { CallError } from "./call-decoder";
import { STACK_FULL } from "./records";
import type { RawFrame, SourceLines } from "./source-lines";

const KEPT_CHARACTERS = 1 << 13;

export function signalName(number: number): string {
  return Object.entries(constants.signals).find(([, value]) => value === number)?.[0] ?? `signal ${number}`;
}

/** MPICH's message is a stack whose last line has the cause; Open MPI's starts with the class. */
export function plainMessage(text: string): string {
  const last = text.trim().split("\n").at(-1) ?? "";
  const cause = last.replace(/^MPI_ERR_\w+: |^\w+\(\d+\)\.*: /, "").trim();
  return cause.replace(/^[A-Z](?=[a-z])/, (letter) => letter.toLowerCase());
}

export class RankFailures {
  /** The last error that a call has returned, which mpi4py raises as an exception. */
  lastError: (CallError & { call: string }) | null = null;
  /** The last signal, unless the program has made a call since. */
  signal: { number: number; address: number; frames: Frame[] } | null = null;
  exitFrames: Frame[] = [];
  /** The end of what it has printed there. */
  stderr = "";

  constructor(private readonly lines: SourceLines) {}

  printed(text: string): void {
    this.stderr = (this.stderr + text).slice(-KEPT_CHARACTERS);
  }

  exited(code: number): Failure | undefined {
    if (code === 0) return undefined;
    const frames = this.exitFrames;
    const said = /^(Fortran runtime error: .*)|^==\d+==ERROR: (\w+Sanitizer: \S+)/m.exec(this.stderr);
    if (!said) return { kind: "exit", code, frames };
    return { kind: "exception", message: said[1] ?? said[2], help: "its standard error, above, says more.", frames };
  }

  killed(number: number): Failure {
    const { address = -1, frames = [] } = this.signal?.number === number ? this.signal : {};
    const signal = signalName(number);
    const thrown = /^terminate called after throwing an instance of '(.*)'(?:\n\s*what\(\): +(.*))?/m.exec(this.stderr);
    if (signal === "SIGABRT" && thrown)
      return { kind: "exception", message: thrown.slice(1).filter(Boolean).join(": "), frames };
    const hasAddress = address >= 0 && (signal === "SIGSEGV" || signal === "SIGBUS");
    return {
      kind: "signal",
      signal,
      ...(hasAddress && { address }),
      ...(address === STACK_FULL && { isStackFull: true }),
      frames,
    };
  }

  /** From the report of ../core/main.py. */
  raised(json: string): Failure & { frames: readonly Frame[] } {
    const report = JSON.parse(json) as {
      frames: [string, string, number][];
      code?: number;
      message: string;
      mpi?: boolean;
    };
    const { frames } = this.lines.stackOf(
      report.frames.map(([path, name, offset]): RawFrame => ({ path, name, offset })),
    );
    if (report.code !== undefined) return { kind: "exit", code: report.code, frames };
    if (report.mpi && this.lastError) return { kind: "mpi-error", ...this.lastError, related: [], frames };
    return { kind: "exception", message: report.message, frames };
  }
}
