// What a session asks of a running job and of a saved trace alike.
import type { Snapshot } from "../runtime/analysis/model/snapshot";
import type { Finding } from "../runtime/analysis/report";
import type { Site } from "../runtime/trace/events";
import type { Lane } from "../runtime/trace/lane";
import type { DataBreakpoint, FunctionBreakpoint, LineBreakpoint, Placement } from "./breakpoints";
import type { RankArray, ThreadState } from "./protocol";

/** Why a thread is stopped. */
export interface Stop {
  reason: "entry" | "step" | "pause" | "breakpoint" | "function breakpoint" | "data breakpoint" | "exception" | "goto";
  /** The label of its row in the call stack. It must be short: see MAX_LABEL. */
  description?: string;
  /** The same at full length. */
  text?: string;
  hitBreakpointIds?: number[];
  /** The answer to `exceptionInfo`. */
  fault?: Fault;
}

/** A longer description pushes the rank's name out of VS Code's Call Stack at its default width. */
export const MAX_LABEL = 28;

export type Fault = Pick<Finding, "message"> & { rule: string; details?: string; finding?: Finding };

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
  /** The array view can show it. */
  holdsNumbers?: boolean;
  /** Reading it has side effects, so it is read only when the user opens it. Its one child is the value. */
  lazy?: boolean;
  children?(start: number, count: number): Promise<Value[]>;
  /** Sets one of the children. */
  assign?(name: string, expression: string): Promise<Value>;
  /** Where one of the children is in memory. */
  locate?(name: string): Promise<Located>;
}

export type Located = Pick<DataBreakpoint, "label" | "location">;

/**
 * What an expression is evaluated for. "hover" must have no side effects, "console" also takes statements, "whole"
 * gives a text that is not shortened, and "digest" adds the value's digest.
 */
export type Purpose = "watch" | "hover" | "console" | "whole" | "digest";

export type ArrayData = Omit<RankArray, "rank" | "coordinates" | "problem">;

/** The variables of a function that has not returned. */
export interface LiveFrame {
  scopes(): Value[];
  evaluate(expression: string, purpose?: Purpose): Promise<Value>;
  assign(target: string, expression: string): Promise<Value>;
  /** Has no side effects. */
  readArray(expression: string, start: number, count: number): Promise<ArrayData>;
  /** The members of `owner`, or without one the names in scope. Has no side effects. */
  names(owner: string | null): Promise<string[]>;
  /** As `Value.locate`, for an expression. */
  locate?(expression: string): Promise<Located>;
  /** The calls in the current statement that a step can enter. */
  stepInTargets?(): StepInTarget[];
}

export interface StepInTarget {
  id: number;
  label: string;
  site: Site;
}

export interface StackEntry {
  name: string;
  site: Site;
  /** Absent where the function has returned, or never ran in this session. */
  live?: LiveFrame;
}

export type StepKind = "over" | "in" | "out" | "to-call";

export interface StepRequest {
  kind: StepKind;
  /** The thread that the user has selected. */
  focus: Lane;
  /** The others that step with it. */
  lanes: Lane[];
  /** The threads that do not step run freely. */
  resumeOthers: boolean;
  /** One of the focus's `stepInTargets`. */
  targetId?: number;
}

export interface ThreadView {
  lane: Lane;
  status: ThreadState["status"];
  frozen: boolean;
  stop: Stop | null;
}

/** A command throws its RequestError at once. The action that it returns runs after the client has the response. */
export type Action = () => void | Promise<void>;

export interface Debuggee {
  readonly mode: "live" | "trace";
  /** The trace's time at the moment shown. */
  readonly timeNs: number;
  /** The thread that has the editor's focus. */
  readonly focus: Lane | null;
  /** The text of the user's files as they were compiled, by path. */
  readonly sources: Readonly<Record<string, string>>;
  /** Why expressions cannot be evaluated, or null if they can. */
  readonly withoutVariables: string | null;

  start(): void;
  /** Ends the run without telling the client. */
  close(): Promise<void>;
  /** Ends the run because the user asked for it. */
  terminate(): void;

  threads(): ThreadView[];
  /** Innermost first. Empty while the thread runs. */
  stack(lane: Lane): StackEntry[];
  /** The state of MPI at the moment shown. */
  snapshot(): Snapshot;
  /** Resolves when a thread that is about to stop has done so. */
  settled(lane: Lane): Promise<void>;

  place(breakpoint: LineBreakpoint): Placement;
  /** Why the breakpoint cannot be hit, or null if it can. */
  checkFunction(breakpoint: FunctionBreakpoint): string | null;
  checkData(breakpoint: DataBreakpoint): string | null;
  breakableSites(path: string): Site[];
  breakpointsChanged(): Promise<void>;

  /** Null resumes all. If `focus` stops again along with others, it keeps the focus. */
  resume(lanes: Lane[] | null, focus: Lane): Action;
  step(request: StepRequest): Action;
  pause(focus: Lane): Action;
  select(lane: Lane): Action;
  freeze(lanes: Lane[], frozen: boolean): Action;
  stepBack(lane: Lane): Action;
  reverseContinue(lane: Lane): Action;
  goTo(timeNs: number, focus: Lane): Action;
}
