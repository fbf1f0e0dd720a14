import type { DebugProtocol } from "@vscode/debugprotocol";
import type { Finding } from "../runtime/analysis/report";
import type { Site } from "../runtime/trace/events";
import { pathKey } from "./source/paths";

export interface Conditions {
  condition?: string;
  hitCondition?: string;
}

/** The line and column are 1-based. */
export interface LineBreakpoint extends DebugProtocol.SourceBreakpoint {
  id: number;
  path: string;
}

export interface CallBreakpoint extends Conditions {
  id: number;
  /** The standard's name. */
  call: string;
}

/** Where a breakpoint has come to lie, or why it cannot be hit. */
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
];

/** What the user has set. It outlasts restarts. */
export class Breakpoints {
  calls: CallBreakpoint[] = [];
  filters = new Set<string>(EXCEPTION_FILTERS.filter((filter) => filter.default).map(({ filter }) => filter));
  private readonly byFile = new Map<string, LineBreakpoint[]>();
  private lastId = 0;

  get lines(): LineBreakpoint[] {
    return [...this.byFile.values()].flat();
  }

  setLines(path: string, wanted: readonly DebugProtocol.SourceBreakpoint[]): LineBreakpoint[] {
    const key = pathKey(path);
    const specs = wanted.map((breakpoint) => ({ ...breakpoint, path }));
    const breakpoints = this.identify(specs, this.byFile.get(key) ?? []);
    this.byFile.set(key, breakpoints);
    return breakpoints;
  }

  setCalls(wanted: readonly Omit<CallBreakpoint, "id">[]): CallBreakpoint[] {
    this.calls = this.identify(wanted, this.calls);
    return this.calls;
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

/** It also travels to the workers as text, so it can use nothing outside itself. */
export function passesHitTest({ operator, operand }: HitTest, hits: number): boolean {
  if (operator === "%") return hits % operand === 0;
  return operator.includes(hits === operand ? "=" : hits < operand ? "<" : ">");
}

/** A logpoint's text: the even parts are literal, and the odd ones are the expressions that stood in braces. */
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
