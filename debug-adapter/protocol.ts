// What the adapter adds to the Debug Adapter Protocol. Lines and columns here are always 1-based.
import type { Finding } from "../runtime/analysis/report";
import type { CompileProblem } from "../runtime/compiler/compile-error";
import type { Site } from "../runtime/trace/events";
import type { Buffering, CidAlgorithm, CidStore } from "../runtime/trace/header";
import type { Lane } from "../runtime/trace/lane";

/** Left out, a setting comes from the program's `@mpi` header, and else has its default. */
export interface LaunchAttributes {
  program?: string;
  /** A saved trace, or a folder of per-rank traces, in place of `program`. */
  trace?: string;
  ranks?: number;
  args?: string[];
  cwd?: string;
  /** null removes a variable. */
  env?: Record<string, string | null>;
  /** A file that rank 0 reads as its standard input. */
  stdin?: string;
  stopOnEntry?: boolean;
  /** Default: "none" when debugging, "eager" with `noDebug`. */
  buffering?: Buffering;
  eagerLimit?: number;
  /** A finding's replay token, or the path of a trace. */
  replay?: string;
  cid?: CidAlgorithm;
  cidStore?: CidStore;
  /** "RANK@CALL", or several. */
  fail?: string | string[];
  /** Where to save the run's trace. */
  saveTrace?: string;
  /** For C, C++, Fortran and Python: the command that starts the ranks, which also chooses the MPI library. */
  mpiexec?: string;
  /** For C, C++ and Fortran: more flags for the compiler. */
  compileFlags?: string;
  /** For C, C++ and Fortran: the gdb to use. Default: the one on the PATH. */
  gdb?: string;
  noDebug?: boolean;
  /** The client fetches `rankscope/traceBytes`, so the session does not end before it has all of them. */
  clientReadsTrace?: boolean;
}

/** Rank r's main thread is r + 1. */
export function threadIdOf(lane: Lane): number {
  return lane + 1;
}

export function laneOfThread(threadId: number): Lane {
  return threadId - 1;
}

/** Who moves in a step: the selected thread, every rank, or the members of a communicator of `rankscope/communicators`. */
export type StepScope = { kind: "rank" } | { kind: "all" } | { kind: "communicator"; id: string };

export interface ThreadState {
  threadId: number;
  rank: number;
  /** "Rank 2", "Rank 2 / thread 1". */
  name: string;
  /** "blocked" is running, as DAP sees it, inside a call that cannot finish yet. */
  status: "running" | "blocked" | "paused" | "finished" | "failed";
  frozen: boolean;
  /** The user's line, where it is known: when paused, blocked or failed. */
  site: Site | null;
  /** The MPI call that the thread is inside. */
  call: string | null;
  /** "in MPI_Recv, waiting for rank 1"; "" if it waits for nothing. */
  waiting: string;
}

/** The threads that are on one line. */
export interface LineLabel {
  file: string;
  line: number;
  threadIds: number[];
  /** "ranks 0-2 · rank 3 in MPI_Recv, waiting for rank 1". */
  text: string;
  /** The pieces of `text`, one for each set of ranks that do the same. */
  parts: { threadIds: number[]; text: string }[];
}

export interface SessionState {
  mode: "live" | "trace";
  threads: ThreadState[];
  labels: LineLabel[];
  stepScope: StepScope;
  /** The trace's time at the moment shown. */
  timeNs: number;
  /** The thread that the latest stop, step or `rankscope/selectThread` gave the focus. */
  currentThreadId?: number;
  buffering?: Buffering;
  /** The user's files that the program was compiled from. */
  sources?: string[];
  /** Those of them that differ on disk from what is running. */
  changedSources?: string[];
}

/** The most values that one `rankscope/array` response holds, over all ranks. */
export const MAX_ARRAY_VALUES = 1 << 18;

export interface ArrayRequest {
  expression: string;
  /** Left out: every rank. */
  threadId?: number;
  /** The frame to evaluate in. Other ranks use their innermost frame in which the expression has a value. */
  frameId?: number;
  start?: number;
  /** For each rank. Default and limit: an equal share of MAX_ARRAY_VALUES. */
  count?: number;
  /** The `id` of one of the response's `grids`. Default: the first. */
  gridId?: string;
}

/** One rank's copy of an array. */
export interface RankArray {
  rank: number;
  /** In the response's `grid`, if the rank is a member. */
  coordinates?: number[];
  /** Why there are no values: an exception, or a rank that is not paused. */
  problem?: string;
  /** "Float64Array", "double [4][4]". */
  type: string;
  /** The number of elements, of which `values` are those from `start` on. */
  length: number;
  /** In memory order. What JSON cannot hold is text: "NaN", "Infinity", "-Infinity", and integers beyond 2^53. */
  values: (number | string)[];
  /** The extent of the index that varies fastest, where the array has several. */
  rowLength?: number;
  /** That index is the first, as in Fortran. */
  columnMajor?: boolean;
}

/** A Cartesian communicator. */
export interface Grid {
  id: string;
  name: string;
  dims: number[];
}

/** A row of a sidebar tree. */
export interface TreeNode {
  label: string;
  description: string;
  site?: Site;
  children?: TreeNode[];
}

export interface CommunicatorChoice {
  id: string;
  name: string;
  /** World ranks. */
  members: number[];
}

/** The ranks on which an expression has the same value. */
export interface ValueRow {
  ranks: number[];
  /** "0-2, 5". */
  ranksText: string;
  value: string;
  /** `value` is then the reason: an exception, or a rank that is not paused. */
  failed: boolean;
}

/** A frame that these threads share, as they do all frames outside it. Its children are the calls made from it. */
export interface StackNode {
  name: string;
  site: Site;
  threadIds: number[];
  /** "ranks 0-2, 5". */
  who: string;
  children: StackNode[];
}

type Nothing = Record<string, never>;

/** By command: the arguments and the response's body. */
export interface CustomRequests {
  "rankscope/state": [Nothing, SessionState];
  "rankscope/setStepScope": [{ scope: StepScope }, Nothing];
  /** A frozen thread is paused, and stays so through every continue and step until it is thawed. */
  "rankscope/freeze": [{ threadIds: number[]; frozen: boolean }, Nothing];
  /** The same as `continue` with `singleThread`. */
  "rankscope/continueThread": [{ threadId: number }, Nothing];
  /** Moves the threads of the step scope to just before their next MPI call. */
  "rankscope/runToMpiCall": [{ threadId: number }, Nothing];
  /** The live communicators that have this thread's rank as a member; all of them without a thread. */
  "rankscope/communicators": [{ threadId?: number }, { communicators: CommunicatorChoice[] }];
  "rankscope/tree": [{ view: "communicators" | "messages" }, { nodes: TreeNode[] }];
  /** In the innermost frame of each paused rank. `text` is the table for a console. */
  "rankscope/evaluateAll": [{ expression: string }, { rows: ValueRow[]; text: string }];
  /** Outermost frames first. */
  "rankscope/mergedStacks": [Nothing, { roots: StackNode[]; text: string }];
  /**
   * A piece of the trace file from `offset`, in base64; ask again until `offset` reaches `length`. Going back and
   * restart begin a new trace with a higher `run`: if `run` is not the current one, the piece starts at 0.
   */
  "rankscope/traceBytes": [
    { run: number; offset: number },
    { run: number; offset: number; base64: string; length: number },
  ];
  /** Takes every thread to where it was at this time of the current trace. The focus goes to `threadId`. */
  "rankscope/goTo": [{ timeNs: number; threadId?: number }, Nothing];
  /** An array of numbers, on one rank or on all. `grids` has the largest first; `grid` is the one that was used. */
  "rankscope/array": [ArrayRequest, { ranks: RankArray[]; grid: Grid | null; grids: Grid[] }];
  /** Gives a thread the focus by sending its `stopped` event again. A thread that is running is paused, alone. */
  "rankscope/selectThread": [{ threadId: number }, Nothing];
  /** Restarts the program with this buffering, which then holds for later restarts too. */
  "rankscope/setBuffering": [{ buffering: Buffering }, Nothing];
  /** Writes the current run's trace so far. */
  "rankscope/saveTrace": [{ path: string }, { bytes: number }];
}

/** By name: the event's body. */
export interface CustomEvents {
  /** After every change, and a few times a second while ranks run. The trees may have changed too. */
  "rankscope/state": SessionState;
  /** All findings so far; they replace the earlier ones. */
  "rankscope/findings": { findings: Finding[] };
  /**
   * The trace has grown, or a new one has begun. `replays` is the run that this one repeats after going back: times
   * differ between the two, but each thread's calls have the same indices.
   */
  "rankscope/trace": { run: number; length: number; replays?: number };
  /** Comes before the error response to a launch or restart of a program that does not compile. */
  "rankscope/compileError": { problems: CompileProblem[] };
  /** The job hangs in a send or a collective, and it was debugging, not the user, that turned buffering off. */
  "rankscope/unbufferedHang": { message: string };
}

export type RequestArguments<Command extends keyof CustomRequests> = CustomRequests[Command][0];
export type RequestResult<Command extends keyof CustomRequests> = CustomRequests[Command][1];
