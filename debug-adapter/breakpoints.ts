import type { DebugProtocol } from "@vscode/debugprotocol";
import type { Finding } from "../runtime/analysis/report";
import type { Site } from "../runtime/trace/events";
import type { Lane } from "../runtime/trace/lane";
import { pathKey } from "./paths";

export interface Conditions {
  condition?: string;
  hitCondition?: string;
}

/** The line and column are 1-based. */
export interface LineBreakpoint extends DebugProtocol.SourceBreakpoint {
  id: number;
  path: string;
  /** Its line on disk, if the file has changed since the launch. `line` is then the one in the running text, or 0. */
  diskLine?: number;
}

/** On the user's functions of this name, on an MPI call, or on both. */
export interface FunctionBreakpoint extends Conditions {
  id: number;
  name: string;
  /** The standard's name for the MPI call that `name` stands for. */
  call: string | null;
}

/** Stops one rank when it reads or writes a variable. */
export interface DataBreakpoint extends Conditions {
  id: number;
  lane: Lane;
  /** The variable's name, for messages. */
  label: string;
  /** An expression that reaches its memory from any frame. */
  location: string;
  access: DebugProtocol.DataBreakpointAccessType;
}

/** Where a breakpoint is set, or why it cannot be hit. */
export type Placement = { site: Site } | { problem: string; pending?: boolean };

export const EXCEPTION_FILTERS: DebugProtocol.ExceptionBreakpointsFilter[] = [
  {
    filter: "errors",
    label: "MPI Errors",
    description: "Deadlocks, mismatched collectives and the other findings that are errors",
    default: true,
  },
  {
    filter: "warnings",
    label: "MPI Warnings",
    description: "Findings that are warnings, such as a communicator that is never freed",
    default: false,
  },
  {
    filter: "uncaught",
    label: "Uncaught Exceptions",
    description: "Stops at the throw, while the variables still exist",
    default: true,
  },
  {
    filter: "caught",
    label: "Caught Exceptions",
    description: "Stops at a throw that the program goes on to catch, such as an MPIError",
    default: false,
  },
];

/** Breakpoints in the adapter's own copy of a file have this after their path in the store. */
const COPY = "\0copy";

/** What the user has set. It is kept across restarts. */
export class Breakpoints {
  functions: FunctionBreakpoint[] = [];
  data: DataBreakpoint[] = [];
  filters = new Set<string>(EXCEPTION_FILTERS.filter((filter) => filter.default).map(({ filter }) => filter));
  private readonly byFile = new Map<string, LineBreakpoint[]>();
  private lastId = 0;

  get allLines(): LineBreakpoint[] {
    return [...this.byFile.values()].flat();
  }

  /** Those that have a line in the running text. */
  get lines(): LineBreakpoint[] {
    return this.allLines.filter(({ line }) => line > 0);
  }

  /** The MPI calls that have a breakpoint. */
  get calls(): string[] {
    return this.functions.flatMap(({ call }) => call ?? []);
  }

  setLines(path: string, wanted: readonly Omit<LineBreakpoint, "id" | "path">[], inCopy = false): LineBreakpoint[] {
    const key = pathKey(path) + (inCopy ? COPY : "");
    const specs = wanted.map((breakpoint) => ({ ...breakpoint, path }));
    const breakpoints = this.identify(specs, this.byFile.get(key) ?? []);
    this.byFile.set(key, breakpoints);
    return breakpoints;
  }

  setFunctions(wanted: readonly Omit<FunctionBreakpoint, "id">[]): FunctionBreakpoint[] {
    this.functions = this.identify(wanted, this.functions);
    return this.functions;
  }

  setData(wanted: readonly Omit<DataBreakpoint, "id">[]): DataBreakpoint[] {
    this.data = this.identify(wanted, this.data);
    return this.data;
  }

  /** A new launch runs the files as they are on disk, and has its variables elsewhere in memory. */
  relaunched(): void {
    this.data = [];
    for (const [key, breakpoints] of this.byFile) {
      if (key.endsWith(COPY)) this.byFile.delete(key);
      for (const breakpoint of breakpoints) {
        breakpoint.line = breakpoint.diskLine ?? breakpoint.line;
        breakpoint.diskLine = undefined;
      }
    }
  }

  stopsOn({ severity }: Finding): boolean {
    return this.filters.has(severity === "error" ? "errors" : "warnings");
  }

  /** Clients send all of a file's breakpoints whenever one changes. The others keep their ids, and so their hits. */
  private identify<Spec extends object>(
    wanted: readonly Spec[],
    earlier: readonly { id: number }[],
  ): (Spec & { id: number })[] {
    const ids = new Map(earlier.map(({ id, ...spec }) => [JSON.stringify(spec), id]));
    return wanted.map((spec) => {
      const id = ids.get(JSON.stringify(spec)) ?? ++this.lastId;
      ids.delete(JSON.stringify(spec));
      return { ...spec, id };
    });
  }
}

export interface HitTest {
  operator: "==" | ">" | ">=" | "<" | "<=" | "%";
  operand: number;
}

/** Null where there is none. Throws a SyntaxError. */
export function parseHitCondition(text = ""): HitTest | null {
  if (text.trim() === "") return null;
  const [, operator, operand] = /^\s*(={0,3}|[<>]=?|%)\s*(\d+)\s*$/.exec(text) ?? [];
  if (operand === undefined) throw new SyntaxError(`A hit count is like "5", ">= 5" or "% 5", not "${text}".`);
  return { operator: /^=*$/.test(operator) ? "==" : (operator as HitTest["operator"]), operand: Number(operand) };
}

/** Its source text is also sent to the workers, so it must use nothing outside itself. */
export function passesHitTest({ operator, operand }: HitTest, hits: number): boolean {
  if (operator === "%") return hits % operand === 0;
  return operator.includes(hits === operand ? "=" : hits < operand ? "<" : ">");
}

/** Counts the hits of breakpoints on one lane. */
export class HitCounts {
  private readonly hits = new Map<number, number>();

  /** Counts a hit, and says whether the breakpoint's hit condition accepts it. */
  accepts({ id, hitCondition }: Conditions & { id: number }): boolean {
    const hits = (this.hits.get(id) ?? 0) + 1;
    this.hits.set(id, hits);
    const test = parseHitCondition(hitCondition);
    return !test || passesHitTest(test, hits);
  }
}

/** A logpoint's text: the even parts are literal, and the odd ones are the expressions in braces. */
export function splitLogMessage(message: string): string[] {
  const parts = [""];
  let depth = 0;
  for (const character of message) {
    const opens = character === "{" && depth++ === 0;
    const closes = character === "}" && depth > 0 && --depth === 0;
    if (opens || closes) parts.push("");
    else parts[parts.length - 1] += character;
  }
  if (depth > 0) throw new SyntaxError('The log message has a "{" that is never closed.');
  return parts;
}
