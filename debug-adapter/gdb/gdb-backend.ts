// Debugs a C, C++ or Fortran program: the installed MPI starts a gdb for each rank, with the tracer in the rank.
import { environmentWith, findCommands } from "../../runtime/compiler/native/tools";
import type { TracedProgram } from "../../runtime/compiler/native/traced-program";
import type { JobOptions } from "../../runtime/launch/job-types";
import { startTracedJob, type TracedJob } from "../../runtime/launch/traced/traced-job";
import { LaunchError } from "../../runtime/support/launch-error";
import type { Breakpoints, DataBreakpoint, FunctionBreakpoint, LineBreakpoint, Placement } from "../breakpoints";
import { parseHitCondition, splitLogMessage } from "../breakpoints";
import type { Backend, BackendRun, RunHost } from "../live/backend";
import { PlainLane } from "../live/plain-backend";
import { unknownFunction } from "../mpi/call-names";
import { pathKey } from "../paths";
import { type GdbContext, GdbLane } from "./gdb-lane";
import { RankPipes } from "./pipes";
import { noGdb, optimised } from "./problems";

/** How long a finding waits for running ranks to reach their part in it. */
const SETTLE_MS = 500;
const TICK_MS = 20;

export interface GdbSetup {
  program: TracedProgram;
  /** The command, as the user has named it. */
  gdb: string;
  env: JobOptions["env"];
  breakpoints: Breakpoints;
  /** gdb has said where a breakpoint is. */
  onPlaced(): void;
  warn(text: string): void;
}

export class GdbBackend implements Backend {
  readonly withoutStops = null;
  private readonly gdbPath: string;
  /** By breakpoint id: what the first gdb to be asked has said. */
  private readonly placements = new Map<number, Placement>();
  private hasCheckedFlags = false;

  /** Throws a LaunchError. */
  constructor(private readonly setup: GdbSetup) {
    [this.gdbPath] = process.platform === "linux" ? findCommands(setup.gdb, environmentWith(setup.env)) : [];
    if (!this.gdbPath) throw new LaunchError(noGdb(setup.gdb));
  }

  start(host: RunHost): BackendRun {
    const { program, breakpoints } = this.setup;
    const { settings, env } = host.jobOptions;
    const pipes = new RankPipes(settings.ranks, this.gdbPath);
    const lanes: GdbLane[] = [];
    let problem: string | null = null;
    let job: TracedJob;
    try {
      job = startTracedJob({
        ...{ ...host.jobOptions, program, history: true, env: { ...env, ...pipes.env } },
        debug: { wrapper: pipes.wrapper, holds: () => host.holds(), found: (findings) => host.found(findings) },
      });
    } catch (error) {
      pipes.close();
      throw error;
    }
    const check = checker(job, host, lanes);
    // While ranks are paused, the job leaves it to us to look for findings.
    const ticker = setInterval(() => job.analysis.hasNew && host.holds() && void check(), TICK_MS);
    const outcome = job.outcome.finally(() => {
      clearInterval(ticker);
      pipes.close();
      if (problem) throw new LaunchError(problem);
    });
    const connected = new Set<number>();
    const context: GdbContext = {
      breakpoints,
      job,
      program,
      globals: null,
      placed: (id, placement) => this.placed(id, placement),
      started: async (inferior, pause) => {
        if (this.hasCheckedFlags) return;
        this.hasCheckedFlags = true;
        const warning = optimised(await inferior.producer(pause));
        if (warning) this.setup.warn(warning);
      },
      fail: (message) => {
        problem ??= message;
        job.stop();
      },
    };
    const stop = (): void => {
      job.stop();
      pipes.removeNames();
    };
    return {
      job: { ...job, outcome, stop },
      createLane: (rank, limit) => {
        // A thread that makes MPI calls is in the trace, and stops and moves with its rank.
        if (rank >= settings.ranks) return new PlainLane(rank, host, undefined);
        const lane = new GdbLane(rank, host, limit, pipes.gdbOf(rank), context);
        lanes.push(lane);
        pipes.onCheckpoint(rank, async () => {
          // The tracer opens its pipes last, at the first MPI call.
          if (connected.size < settings.ranks && connected.add(rank).size === settings.ranks) pipes.removeNames();
          lane.atCheckpoint = true;
          await check();
          lane.atCheckpoint = false;
        });
        return lane;
      },
      updateBreakpoints: async () => void (await Promise.all(lanes.map((lane) => lane.breakpointsChanged()))),
    };
  }

  /** Until a gdb has answered, a breakpoint in one of the program's files is taken to be on its line. */
  place({ id, path, line, hitCondition, logMessage }: LineBreakpoint): Placement {
    try {
      parseHitCondition(hitCondition);
      splitLogMessage(logMessage ?? "");
    } catch (error) {
      return { problem: (error as Error).message };
    }
    const isOwn = this.setup.program.files.some((file) => pathKey(file) === pathKey(path));
    const expected = isOwn
      ? { site: { file: path, line, column: 0 } }
      : { problem: "The program has not started.", pending: true };
    return this.placements.get(id) ?? expected;
  }

  checkFunction({ id, name, call }: FunctionBreakpoint): string | null {
    const placement = this.placements.get(id);
    if (call || (placement ? "site" in placement : !/^p?mpix?_/i.test(name))) return null;
    return placement && "problem" in placement && /symbol|syntax/.test(placement.problem)
      ? placement.problem
      : unknownFunction(name);
  }

  checkData({ id }: DataBreakpoint): string | null {
    const placement = this.placements.get(id);
    return placement && "problem" in placement ? placement.problem : null;
  }

  breakableSites(): never[] {
    return [];
  }

  private placed(id: number, placement: Placement): void {
    if (JSON.stringify(this.placements.get(id)) === JSON.stringify(placement)) return;
    this.placements.set(id, placement);
    this.setup.onPlaced();
  }
}

/** Returns a function that resolves when the user has dealt with all findings in the trace so far. */
function checker(job: TracedJob, host: RunHost, lanes: readonly GdbLane[]): () => Promise<void> {
  let settling: Promise<void> | null = null;
  return async () => {
    try {
      job.drain();
    } catch {
      // The job meets the same error, and ends with it.
    }
    if (job.analysis.hasNew) {
      settling ??= host.until(() => lanes.every((lane) => lane.atCheckpoint || !lane.isActive), SETTLE_MS);
      await settling;
      settling = null;
    }
    await job.report();
  };
}
