import { availableParallelism } from "node:os";
import { fileURLToPath } from "node:url";
import type { Program } from "../../compiler/program";
import type { Monitor } from "../../engine/embedded/monitor";
import { notifyRank } from "../../engine/embedded/shared/inbox";
import type { ThreadOutcome } from "../../mpi/host";
import { noChoices } from "../../trace/choices";
import type { Failure } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import type { JobOptions } from "../job-types";
import type { Collector } from "./collector";
import { noRoomForWorkers } from "./limits";
import type { SpawnRequest, ThreadStart } from "./messages";
import type { RankWorker } from "./rank-worker";

export const CORES = availableParallelism();
/** How long lanes get to unwind, or to finish after their last event, before their workers are ended. */
const UNWIND_MS = 250;

/** The modules of threads, compiled once for each compiled program. */
const modules = new WeakMap<Program, Map<string, Promise<Program>>>();

/** The workers of one job. */
export class JobWorkers {
  private readonly workers = new Map<RankWorker, Lane>();
  private readonly announced = new Set<Program>();
  private released = false;

  /** `guard` runs an action that may end the job by throwing. */
  constructor(
    private readonly options: JobOptions,
    private readonly monitor: Monitor,
    private readonly collector: Collector,
    private readonly origin: number,
    private readonly guard: (action: () => void) => void,
    private readonly beforeRun: (lane: Lane) => void,
  ) {}

  start(): void {
    const { pool, settings, program } = this.options;
    pool.warm(settings.ranks);
    if (pool.spareCount < settings.ranks) throw noRoomForWorkers();
    for (let rank = 0; rank < settings.ranks; rank++) this.launch(rank, rank, program, null);
  }

  lanesByThreadId(): Map<number, Lane> {
    return new Map([...this.workers].map(([{ threadId }, lane]) => [threadId, lane]));
  }

  /** With `unwind`, lanes that have not finished are asked to, so that their workers can run again. */
  async releaseAll(finished: boolean, unwind: boolean): Promise<void> {
    this.released = true;
    const workers = [...this.workers.keys()];
    for (const worker of workers) worker.listener = null;
    if (unwind && !finished) this.monitor.unwindAll();
    if ((finished || unwind) && workers.some((worker) => worker.busy)) {
      let timer: NodeJS.Timeout | undefined;
      const timeLimit = new Promise((resolve) => {
        timer = setTimeout(resolve, UNWIND_MS);
      });
      await Promise.race([Promise.all(workers.map((worker) => worker.settled)), timeLimit]);
      clearTimeout(timer);
    }
    await Promise.all(workers.map((worker) => this.options.pool.returnWorker(worker)));
  }

  private launch(lane: Lane, slot: number, program: Program, thread: ThreadStart | null): void {
    const { pool, settings, env = {}, replay, scheduler, debug } = this.options;
    const worker = pool.takeWorker();
    this.workers.set(worker, lane);
    this.collector.add(lane, this.monitor.memory.ringOf(slot) ?? worker.ring);
    worker.listener = {
      onMessage: (message) => void (message.type === "read" ? this.feed(worker, message.index) : this.spawn(message)),
      onGone: (error) => this.guard(() => this.recordExit(lane, failureOfWorker(error))),
    };
    const run = (): void => {
      if (this.released) return;
      this.beforeRun(lane);
      const choices = scheduler ? "held" : replay ? (replay.get(lane) ?? noChoices()) : null;
      const { buffers } = this.monitor.memory;
      const { origin } = this;
      worker.run({
        type: "run",
        buffers,
        program,
        lane,
        slot,
        settings,
        env,
        origin,
        cores: CORES,
        choices,
        isKept: this.collector.keepsEvents,
        debugging: !!debug,
        thread,
      });
      if (thread) void worker.settled.then(() => this.guard(() => this.release(lane, worker)));
    };
    if (!debug) run();
    else {
      debug.attach(lane, worker.threadId, program).then(
        () => this.guard(run),
        (error: unknown) =>
          this.guard(() => {
            throw error;
          }),
      );
    }
  }

  /** A thread's worker can serve the next thread of the same job. */
  private release(lane: Lane, worker: RankWorker): void {
    if (this.released) return;
    this.collector.remove(lane);
    this.workers.delete(worker);
    void this.options.pool.returnWorker(worker);
  }

  private async feed(worker: RankWorker, index: number): Promise<void> {
    const piece = (await this.options.input?.piece(index)) ?? null;
    if (this.released) return;
    worker.answer({ type: "input", index, piece });
    this.monitor.announceInput();
  }

  private async spawn({ module, lane, slot, thread }: SpawnRequest): Promise<void> {
    let program: Program;
    try {
      program = await this.compile(module);
    } catch (error) {
      const message = error instanceof Error ? error.message : String(error);
      thread.outcome.postMessage({ ok: false, error: new Error(message) } satisfies ThreadOutcome);
      this.guard(() => this.recordExit(lane, undefined));
      return;
    }
    this.guard(() => {
      if (this.released) return;
      if (!this.announced.has(program)) this.collector.note({ kind: "sources", sources: program.sources });
      this.announced.add(program);
      this.launch(lane, slot, program, thread);
    });
  }

  private compile(module: string): Promise<Program> {
    const { program, debug } = this.options;
    const compiled = modules.get(program) ?? new Map<string, Promise<Program>>();
    modules.set(program, compiled);
    const result =
      compiled.get(module) ??
      import("../../compiler/compile").then(({ compileProgram }) =>
        compileProgram(fileURLToPath(module), { debug: !!debug }),
      );
    compiled.set(module, result);
    return result;
  }

  /** For a lane whose thread has ended without recording that. */
  private recordExit(lane: Lane, failure: Failure | undefined): void {
    const slot = this.released ? -1 : this.monitor.slotOf(lane);
    if (slot < 0) return;
    this.collector.note({ kind: "exit", lane, failure });
    this.monitor.recordExit(slot);
    notifyRank(this.monitor.memory, rankOf(lane));
  }
}

function failureOfWorker(error: NodeJS.ErrnoException | null): Failure {
  if (error?.code === "ERR_WORKER_OUT_OF_MEMORY") return { kind: "out-of-memory" };
  return {
    kind: "exception",
    message: error ? String(error) : "the rank's thread ended for no known reason",
    frames: [],
  };
}
