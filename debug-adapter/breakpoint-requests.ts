import type { DebugProtocol as P } from "@vscode/debugprotocol";
import { type Breakpoints, type CallBreakpoint, type LineBreakpoint, parseHitCondition } from "./breakpoints";
import type { Client } from "./client";
import type { Debuggee } from "./debuggee";
import { standardName } from "./mpi/call-names";
import { compileExpression } from "./source/syntax";
import type { Sources } from "./sources";

/** Takes the client's breakpoints, and keeps it informed of where they lie. */
export class BreakpointRequests {
  /** By id: what the client has last been told. */
  private readonly told = new Map<number, string>();

  /** `debuggee` resolves once a launch under way has compiled. */
  constructor(
    private readonly store: Breakpoints,
    private readonly client: Client,
    private readonly sources: Sources,
    private readonly debuggee: () => Promise<Debuggee | null>,
  ) {}

  async setLines({
    source,
    breakpoints,
    lines = [],
  }: P.SetBreakpointsArguments): Promise<{ breakpoints: P.Breakpoint[] }> {
    const { sources } = this;
    const path = sources.pathOf(source);
    if (!source.sourceReference) this.client.spellings.learn(path);
    const wanted = (breakpoints ?? lines.map((line): P.SourceBreakpoint => ({ line }))).map((breakpoint) => ({
      ...breakpoint,
      line: sources.lineFrom(breakpoint.line),
      column: breakpoint.column === undefined ? undefined : sources.columnFrom(breakpoint.column),
    }));
    const set = this.store.setLines(path, wanted);
    const debuggee = await this.apply();
    return { breakpoints: set.map((breakpoint) => this.status(breakpoint, debuggee)) };
  }

  async setCalls({ breakpoints }: P.SetFunctionBreakpointsArguments): Promise<{ breakpoints: P.Breakpoint[] }> {
    const isTrace = (await this.debuggee())?.mode === "trace";
    const read = breakpoints.map(({ name, condition, hitCondition }): Omit<CallBreakpoint, "id"> | string => {
      try {
        parseHitCondition(hitCondition);
        if (condition?.trim() && isTrace) return "A trace has no variables for a condition.";
        if (condition?.trim()) compileExpression(condition, []);
        return { call: standardName(name), condition, hitCondition };
      } catch (error) {
        return (error as Error).message;
      }
    });
    const ids = this.store.setCalls(read.filter((each) => typeof each !== "string")).map(({ id }) => id);
    await this.apply();
    return {
      breakpoints: read.map((each) =>
        typeof each === "string" ? { verified: false, message: each } : { verified: true, id: ids.shift() },
      ),
    };
  }

  async setFilters({ filters }: P.SetExceptionBreakpointsArguments): Promise<void> {
    this.store.filters = new Set(filters);
    await this.apply();
  }

  async locations(args: P.BreakpointLocationsArguments): Promise<P.BreakpointLocationsResponse["body"]> {
    const sites = (await this.debuggee())?.breakableSites(this.sources.pathOf(args.source)) ?? [];
    const { line: first, endLine: last = first } = args;
    const positions = sites.map((site) => this.sources.position(site));
    return { breakpoints: positions.filter(({ line }) => line >= first && line <= last) };
  }

  /** After a launch, and after a thread has brought its module. */
  async placeAgain(): Promise<void> {
    const debuggee = await this.debuggee();
    for (const line of this.store.lines) {
      const earlier = this.told.get(line.id);
      if (earlier === undefined) continue;
      const breakpoint = this.status(line, debuggee);
      if (JSON.stringify(breakpoint) !== earlier) this.client.event("breakpoint", { reason: "changed", breakpoint });
    }
  }

  private async apply(): Promise<Debuggee | null> {
    const debuggee = await this.debuggee();
    await debuggee?.breakpointsChanged();
    return debuggee;
  }

  private status(breakpoint: LineBreakpoint, debuggee: Debuggee | null): P.Breakpoint {
    const { id } = breakpoint;
    const placement = debuggee?.place(breakpoint) ?? { problem: "The program has not been launched.", pending: true };
    let status: P.Breakpoint;
    if ("site" in placement) {
      const { line, column } = this.sources.position(placement.site);
      // With a column, an editor would draw a second marker inside the line.
      status = { id, verified: true, line, column: breakpoint.column === undefined ? undefined : column };
    } else {
      status = { id, verified: false, message: placement.problem, reason: placement.pending ? "pending" : "failed" };
    }
    this.told.set(id, JSON.stringify(status));
    return status;
  }
}
