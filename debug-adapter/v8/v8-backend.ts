// Debugs a TypeScript program: its ranks are worker threads of this process, reached through V8's inspector.
import type { Program } from "../../runtime/compiler/program";
import type { RankPool } from "../../runtime/launch/embedded/pool";
import { startJob } from "../../runtime/launch/embedded/supervisor";
import type { Site } from "../../runtime/trace/events";
import type { Lane } from "../../runtime/trace/lane";
import type { Breakpoints, FunctionBreakpoint, LineBreakpoint, Placement } from "../breakpoints";
import type { Backend, BackendRun, RunHost } from "../live/backend";
import type { Inspector } from "./inspector";
import { Scripts } from "./scripts";
import { StopRules } from "./stop-rules";
import { V8Lane } from "./v8-lane";
import { DebuggedWorker, ignoreGone } from "./worker";

export class V8Backend implements Backend {
  readonly withoutStops = null;
  private readonly scripts: Scripts;

  /** `onLoad` hears when a thread brings more of the program. */
  constructor(
    private readonly program: Program,
    private readonly pool: RankPool,
    private readonly inspector: Inspector,
    private readonly breakpoints: Breakpoints,
    onLoad: () => void,
  ) {
    this.scripts = new Scripts(breakpoints, onLoad);
    this.scripts.of(program);
  }

  start(host: RunHost): BackendRun {
    const { program, pool, breakpoints, scripts } = this;
    const attach = async (lane: Lane, threadId: number, code: Program): Promise<void> => {
      const target = await this.inspector.target(threadId);
      if (!host.closed) await (host.laneOf(lane) as V8Lane).attach(DebuggedWorker.of(target), scripts.of(code));
    };
    const job = startJob({
      ...{ ...host.jobOptions, program, pool, history: true },
      debug: {
        attach: (...args) => attach(...args).catch(ignoreGone),
        found: (findings) => host.found(findings),
        holds: () => host.holds(),
      },
    });
    job.haltOnCalls(breakpoints.calls);
    const context = { job, scripts, breakpoints, rules: new StopRules(host, breakpoints) };
    return {
      job,
      createLane: (lane, limit) => new V8Lane(lane, host, limit, context),
      updateBreakpoints: async () => {
        job.haltOnCalls(breakpoints.calls);
        await Promise.all((host.all as V8Lane[]).map((lane) => lane.breakpointsChanged()));
      },
    };
  }

  place(breakpoint: LineBreakpoint): Placement {
    return this.scripts.place(breakpoint);
  }

  checkFunction(breakpoint: FunctionBreakpoint): string | null {
    return this.scripts.checkFunction(breakpoint);
  }

  checkData(): string {
    return "Data breakpoints need a C, C++ or Fortran program.";
  }

  breakableSites(path: string): Site[] {
    return this.scripts.breakableSites(path);
  }
}
