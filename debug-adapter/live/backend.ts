// What differs between the ways to run a program: on V8's workers, under gdb, or with no debugger.
import type { Finding } from "../../runtime/analysis/report";
import type { Job, JobOptions } from "../../runtime/launch/job-types";
import type { LaunchPlan } from "../../runtime/launch/plan";
import type { Lane } from "../../runtime/trace/lane";
import type { Breakpoints } from "../breakpoints";
import type { Client } from "../client";
import type { Debuggee } from "../debuggee";
import type { Logged, Printer } from "../printer";
import type { Limit } from "./limits";
import type { LiveLane } from "./live-lane";

export type LiveJob = Pick<Job, "analysis" | "outcome" | "drain" | "stop">;

/** What a backend and its lanes need of the run that they belong to. */
export interface RunHost {
  readonly job: LiveJob;
  readonly closed: boolean;
  readonly all: LiveLane[];
  /** The options that are the same for every kind of job. */
  readonly jobOptions: Pick<
    JobOptions,
    "settings" | "env" | "input" | "traceFile" | "replay" | "onTraceBytes" | "onEvent" | "outputFull"
  >;
  /** The job's DebugHooks. */
  holds(): boolean;
  found(findings: readonly Finding[]): Promise<void>;
  /** Resolves when `done` holds, or the run is closed, or the time is up. */
  until(done: () => boolean, timeoutMs?: number): Promise<void>;

  /** Adds the lane if it is new. */
  laneOf(lane: Lane): LiveLane;
  stopped(lane: LiveLane): void;
  moved(lane: LiveLane): void;
  logged(lane: LiveLane, logged: Logged): void;
  /** Prints a line about this lane. */
  warn(lane: LiveLane, text: string): void;
  /** A lane has stopped where it is about to fail, and the job does not know yet. */
  failing(lane: LiveLane, findings: readonly Finding[]): void;
  variableSet(): void;
}

export interface BackendRun {
  readonly job: LiveJob;
  /** With a limit, the lane runs to it and ignores all else. */
  createLane(lane: Lane, limit: Limit | undefined): LiveLane;
  updateBreakpoints(): Promise<void>;
}

export interface Backend extends Pick<Debuggee, "place" | "checkFunction" | "checkData" | "breakableSites"> {
  /** Why ranks cannot be stopped, or null if they can. */
  readonly withoutStops: string | null;
  /** `host` must not be used before this has returned, except for its `jobOptions`. */
  start(host: RunHost): BackendRun;
}

/** What all runs of one launch share. */
export interface Setup {
  readonly plan: Pick<LaunchPlan, "settings" | "options" | "replay"> & { program: Pick<Debuggee, "sources"> };
  readonly backend: Backend;
  readonly env: JobOptions["env"];
  readonly input: JobOptions["input"];
  readonly client: Client;
  readonly breakpoints: Breakpoints;
  readonly printer: Printer;
  readonly stopOnEntry: boolean;
  /** Buffering is off only because that is the default when debugging. */
  readonly debuggingUnbuffers: boolean;
  /** Runs in place of the session's end, once the job is over. */
  afterRun?(job: LiveJob, exitCode: number): void;
}
