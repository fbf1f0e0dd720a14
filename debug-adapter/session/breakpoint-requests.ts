import type { DebugProtocol as P } from "@vscode/debugprotocol";
import {
  type Breakpoints,
  type DataBreakpoint,
  type FunctionBreakpoint,
  type LineBreakpoint,
  type Placement,
  parseHitCondition,
} from "../breakpoints";
import type { Client } from "../client";
import type { Debuggee } from "../debuggee";
import { standardName } from "../mpi/call-names";
import type { Sources } from "./sources";

const NOT_LAUNCHED = { problem: "The program has not been launched.", pending: true };
const NEW_LINE = { problem: "This line has changed since the program started. Restart to stop here.", pending: true };

type Statuses = { breakpoints: P.Breakpoint[] };

/** What a data breakpoint's `dataId` holds, as JSON. */
export type DataId = Pick<DataBreakpoint, "lane" | "label" | "location">;

/** Takes the client's breakpoints, and keeps it informed of where they are set. */
export class BreakpointRequests {
  /** By id: the status that the client last got. */
  private readonly sent = new Map<number, string>();

  /** `debuggee` resolves once a launch under way has compiled. */
  constructor(
    private readonly store: Breakpoints,
    private readonly client: Client,
    private readonly sources: Sources,
    private readonly debuggee: () => Promise<Debuggee | null>,
  ) {}

  async setLines({ source, breakpoints, lines = [] }: P.SetBreakpointsArguments): Promise<Statuses> {
    const { sources } = this;
    const path = sources.pathOf(source);
    const inCopy = !!source.sourceReference;
    if (!inCopy) this.client.paths.learn(path);
    const debuggee = await this.debuggee();
    const compiledLines = debuggee && !inCopy ? sources.compiledLines(path, debuggee) : null;
    const wanted = (breakpoints ?? lines.map((line): P.SourceBreakpoint => ({ line }))).map((breakpoint) => {
      const line = sources.lineFrom(breakpoint.line);
      return {
        ...breakpoint,
        ...(compiledLines ? { line: compiledLines[line - 1] ?? 0, diskLine: line } : { line }),
        column: breakpoint.column === undefined ? undefined : sources.columnFrom(breakpoint.column),
      };
    });
    const set = this.store.setLines(path, wanted, inCopy);
    await debuggee?.breakpointsChanged();
    return { breakpoints: set.map((breakpoint) => this.remember(this.lineStatus(breakpoint, debuggee))) };
  }

  setFunctions({ breakpoints }: P.SetFunctionBreakpointsArguments): Promise<Statuses> {
    return this.setValid(
      breakpoints,
      ({ name, condition, hitCondition }) => ({ name: name.trim(), call: standardName(name), condition, hitCondition }),
      (wanted) => this.store.setFunctions(wanted),
      (breakpoint, debuggee) => this.functionStatus(breakpoint, debuggee),
    );
  }

  setData({ breakpoints }: P.SetDataBreakpointsArguments): Promise<Statuses> {
    return this.setValid(
      breakpoints,
      ({ dataId, accessType, condition, hitCondition }) => {
        const { lane, label, location }: DataId = JSON.parse(dataId);
        return { lane, label, location, access: accessType ?? "write", condition, hitCondition };
      },
      (wanted) => this.store.setData(wanted),
      (breakpoint, debuggee) => {
        const problem = debuggee ? debuggee.checkData(breakpoint) : NOT_LAUNCHED.problem;
        return { id: breakpoint.id, verified: problem === null, message: problem ?? undefined };
      },
    );
  }

  async setFilters({ filters }: P.SetExceptionBreakpointsArguments): Promise<void> {
    this.store.filters = new Set(filters);
    await (await this.debuggee())?.breakpointsChanged();
  }

  async locations(args: P.BreakpointLocationsArguments): Promise<P.BreakpointLocationsResponse["body"]> {
    const [debuggee, path] = [await this.debuggee(), this.sources.pathOf(args.source)];
    if (!debuggee || (!args.source.sourceReference && this.sources.compiledLines(path, debuggee))) {
      return { breakpoints: [] };
    }
    const { line: first, endLine: last = first } = args;
    const positions = debuggee.breakableSites(path).map((site) => this.sources.position(site));
    return { breakpoints: positions.filter(({ line }) => line >= first && line <= last) };
  }

  /** After a launch, and whenever more of the program has been loaded. */
  async placeAgain(): Promise<void> {
    const debuggee = await this.debuggee();
    const statuses = [
      ...this.store.allLines.map((line) => this.lineStatus(line, debuggee)),
      ...this.store.functions.map((each) => this.functionStatus(each, debuggee)),
    ];
    for (const breakpoint of statuses) {
      const earlier = this.sent.get(breakpoint.id as number);
      if (earlier === undefined || earlier === JSON.stringify(breakpoint)) continue;
      this.client.event("breakpoint", { reason: "changed", breakpoint: this.remember(breakpoint) });
    }
  }

  /** Sets the breakpoints that can be read. The others get their problem as their status. */
  private async setValid<Given extends { hitCondition?: string }, Spec extends object, Stored>(
    given: Given[],
    read: (breakpoint: Given) => Spec,
    set: (wanted: Spec[]) => Stored[],
    status: (breakpoint: Stored, debuggee: Debuggee | null) => P.Breakpoint,
  ): Promise<Statuses> {
    const specs = given.map((breakpoint) => {
      try {
        parseHitCondition(breakpoint.hitCondition);
        return read(breakpoint);
      } catch (error) {
        return (error as Error).message;
      }
    });
    const debuggee = await this.debuggee();
    const valid = set(specs.filter((spec): spec is Spec => typeof spec !== "string"));
    await debuggee?.breakpointsChanged();
    let next = 0;
    return {
      breakpoints: specs.map((spec) =>
        typeof spec === "string" ? { verified: false, message: spec } : this.remember(status(valid[next++], debuggee)),
      ),
    };
  }

  private functionStatus(breakpoint: FunctionBreakpoint, debuggee: Debuggee | null): P.Breakpoint {
    const unknown = breakpoint.call ? null : NOT_LAUNCHED.problem;
    const problem = debuggee ? debuggee.checkFunction(breakpoint) : unknown;
    return { id: breakpoint.id, verified: problem === null, message: problem ?? undefined };
  }

  private lineStatus(breakpoint: LineBreakpoint, debuggee: Debuggee | null): P.Breakpoint {
    const { id, diskLine } = breakpoint;
    const placement: Placement = breakpoint.line === 0 ? NEW_LINE : (debuggee?.place(breakpoint) ?? NOT_LAUNCHED);
    if (!("site" in placement)) {
      return { id, verified: false, message: placement.problem, reason: placement.pending ? "pending" : "failed" };
    }
    const { line, column } = this.sources.position({ ...placement.site, line: diskLine ?? placement.site.line });
    // With a column, an editor would draw a second marker inside the line.
    return { id, verified: true, line, column: breakpoint.column === undefined ? undefined : column };
  }

  private remember(status: P.Breakpoint): P.Breakpoint {
    this.sent.set(status.id as number, JSON.stringify(status));
    return status;
  }
}
