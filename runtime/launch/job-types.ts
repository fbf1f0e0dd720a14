// What callers pass to, and get from, `startJob`.
import type { Analysis } from "../analysis/analysis";
import type { Finding } from "../analysis/report";
import type { Program } from "../compiler/program";
import type { ChoicePoint } from "../engine/embedded/choice-point";
import type { Choices } from "../trace/choices";
import type { EndReason, TraceEvent } from "../trace/events";
import type { RunSettings } from "../trace/header";
import type { Lane } from "../trace/lane";
import type { RankPool } from "./embedded/pool";
import type { Input } from "./input";

/** Makes a run's choices, each when nothing else can move. */
export interface Scheduler {
  /** `points` is not empty. "stuck" ends the run as that, and "declined" as "interrupted". */
  choose(points: readonly ChoicePoint[]): { point: ChoicePoint; option: number } | "stuck" | "declined";
  /**
   * Present where lanes may wait for each other outside MPI, so that the job never stands still. It is given the points
   * of the sleeping lanes once nothing has happened for a while.
   */
  chooseEarly?(points: readonly ChoicePoint[]): { point: ChoicePoint; option: number } | null;
}

export type HaltReason =
  /** Before the call that `haltBefore` or `haltOnCalls` named. */
  | "call"
  /** By `halt`: inside a call that is blocked, or at the start of the next. */
  | "requested"
  /** At the throw's end or in `abort`, before the lane is gone. */
  | "failure";

/**
 * A lane halts by calling a function in the script HALT_SCRIPT_URL, which runs `debugger` with the HaltReason in its
 * local `reason` and, before a call, that call's name in `call`. It holds no lock there, and a blocked lane stays blocked.
 */
export const HALT_SCRIPT_URL = "rankscope:halt";

/** While this global is true on a lane, communicating calls are refused and the others are not traced. */
export const EVALUATING_GLOBAL = "__rankscopeEvaluating";

/** A global of each lane: the number of its `enter` events so far. */
export const CALLS_GLOBAL = "__rankscopeCalls";

export interface DebugHooks {
  /** Whether the user has lanes paused. Meanwhile the job does not end by any clock. */
  holds(): boolean;
  /** A lane has its worker and will run `program` once the promise resolves. */
  attach(lane: Lane, workerThreadId: number, program: Program): Promise<void>;
  /**
   * The job has found new faults, or is stuck. Lanes at a checkpoint stay there, and a stuck or finished job stays
   * open, until the promise resolves.
   */
  found(findings: readonly Finding[]): Promise<void>;
}

export interface JobOptions {
  program: Program;
  settings: RunSettings;
  /** The job borrows its workers here, and gives back the ones that can run again. */
  pool: RankPool;
  /** Added to the ranks' environment; null removes a variable. */
  env?: Readonly<Record<string, string | null>>;
  /** Rank 0's standard input. Default: empty. */
  input?: Input;
  /** Where to save the trace. A file that is there is replaced only once the ranks have started. */
  traceFile?: string;
  /** Gets the bytes of the trace file, piece by piece, to keep. */
  onTraceBytes?(bytes: Uint8Array): void;
  timeoutSeconds?: number;
  /** Choices to repeat. Where they run out, the run goes on freely. */
  replay?: Choices;
  scheduler?: Scheduler;
  debug?: DebugHooks;
  /** Whether the model keeps what is over. Without it, memory stays flat. */
  history?: boolean;
  /** Gets every event, after the analysis has. */
  onEvent?(event: TraceEvent): void;
  /** `onEvent` has no use for the kinds of event in a FastSink, and may be spared them, and the previews of data. */
  skipsCalls?: boolean;
  /** Whether the reader of the output is behind. Meanwhile no events are collected, which holds the ranks back. */
  outputFull?(): boolean;
}

export interface JobOutcome {
  reason: EndReason;
  findings: Finding[];
  /** The first non-zero code given to `abort` or `process.exit`, else 0. */
  exitCode: number;
  /** Why a replay could not follow its choices, if it could not. */
  diverged: string | null;
}

export interface Job {
  readonly analysis: Analysis;
  /** Rejects with a LaunchError when the job cannot start or its trace cannot be written. */
  readonly outcome: Promise<JobOutcome>;
  /** Brings the analysis up to date with all that the lanes have recorded. */
  drain(): void;
  /** Ends the job as "interrupted". */
  stop(): void;

  // For a debugger.
  /** Whether the lane sleeps in a call that nothing so far lets it finish. */
  isBlocked(lane: Lane): boolean;
  /** Asks the lane to halt at its next safe point, or withdraws the request. */
  halt(lane: Lane, wanted: boolean): void;
  /** Halts the lane once, before its call of this index: the number of `enter` events before it. -1 clears. */
  haltBefore(lane: Lane, callIndex: number): void;
  /** Halts every lane before each call with one of these names ("MPI_Bcast"). */
  haltOnCalls(calls: readonly string[]): void;
}
