// What a session asks of a running job and of a saved trace alike.
import type { Snapshot } from "../runtime/analysis/model/snapshot";
import type { Finding } from "../runtime/analysis/report";
import type { Site } from "../runtime/trace/events";
import type { Lane } from "../runtime/trace/lane";
import type { LineBreakpoint, Placement } from "./breakpoints";
import type { ThreadState } from "./protocol";

/** Why a thread stands still. */
export interface Stop {
  reason: "entry" | "step" | "pause" | "breakpoint" | "function breakpoint" | "exception" | "goto";
  /** The label of its row in the call stack. */
  description?: string;
  hitBreakpointIds?: number[];
  /** What `exceptionInfo` tells. */
  fault?: Fault;
}

export type Fault = Pick<Finding, "rule" | "message"> & { details?: string; finding?: Finding };

/** A row of the Variables view. */
export interface Value {
  name: string;
  text: string;
  type?: string;
  /** The expression that reaches it. */
  path?: string;
  /** Equal for objects with equal contents. */
  digest?: string;
  /** Set for arrays, whose children come in pages. */
  length?: number;
  children?(start: number, count: number): Promise<Value[]>;
  /** Sets one of the children. */
  assign?(name: string, expression: string): Promise<Value>;
}

/** "whole" asks for a text that is not shortened, and "digest" for the value's digest. */
export type Detail = "brief" | "whole" | "digest";

export interface StackEntry {
  name: string;
  site: Site;
  /** Absent where the function has returned, or never ran in this session. */
  live?: {
    scopes(): Value[];
    evaluate(expression: string, detail?: Detail): Promise<Value>;
    assign(target: string, expression: string): Promise<Value>;
  };
}

export type StepKind = "over" | "in" | "out" | "to-call";

export interface ThreadView {
  lane: Lane;
  status: ThreadState["status"];
  frozen: boolean;
  stop: Stop | null;
}

/** A command throws its RequestError at once. What it returns runs after the client has had the response. */
export type Motion = () => void | Promise<void>;

export interface Debuggee {
  readonly mode: "live" | "trace";
  /** The trace's time at the moment shown. */
  readonly timeNs: number;

  start(): void;
  /** Ends the run and tells the client nothing. */
  close(): Promise<void>;
  /** Ends the run as the user's wish. */
  terminate(): void;

  threads(): ThreadView[];
  /** Innermost first. Empty while the thread runs. */
  stack(lane: Lane): StackEntry[];
  /** The state of MPI at the moment shown. */
  snapshot(): Snapshot;
  /** Resolves when a thread that is about to stop has done so. */
  settled(lane: Lane): Promise<void>;

  place(breakpoint: LineBreakpoint): Placement;
  breakableSites(path: string): Site[];
  breakpointsChanged(): Promise<void>;

  /** Null resumes all. */
  resume(lanes: Lane[] | null): Motion;
  /** `focus` is the one that the user has selected. With `resumeOthers`, the rest run freely. */
  step(focus: Lane, lanes: Lane[], kind: StepKind, resumeOthers: boolean): Motion;
  pause(focus: Lane): Motion;
  freeze(lanes: Lane[], frozen: boolean): Motion;
  stepBack(lane: Lane): Motion;
  reverseContinue(lane: Lane): Motion;
  goTo(timeNs: number, focus: Lane): Motion;
}
