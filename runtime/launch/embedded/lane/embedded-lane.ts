// One run of one lane on the embedded engine.
import type { MessagePort } from "node:worker_threads";
import type { LoadedProgram } from "../../../compiler/program";
import { EmbeddedEngine } from "../../../engine/embedded/embedded-engine";
import { killRank } from "../../../engine/embedded/shared/faults";
import { markInactive, notifyRank } from "../../../engine/embedded/shared/inbox";
import {
  ACTIVITY,
  CLOCK_READS,
  COMMUNICATING_CALLS,
  DONE,
  FAILED_POLLS,
  JOB_OVER,
  type Memory,
  POLL_LOOP,
  POLL_LOOPS,
  POLLING,
  RUNNING,
  STATE,
} from "../../../engine/embedded/shared/memory";
import { EngineError } from "../../../engine/engine";
import type { Host, ThreadOutcome } from "../../../mpi/host";
import { runThread } from "../../../mpi/session";
import { TapePlayer } from "../../../trace/choices";
import { type Failure, NO_COMM, type Site } from "../../../trace/events";
import { rankOf, threadOf } from "../../../trace/lane";
import type { Recorder } from "../../../trace/recorder";
import { exitThread, type RunningRank, runRank } from "../../rank/run-rank";
import type { RunOrder } from "../messages";
import { Halts } from "./halts";
import { LaneChooser } from "./lane-chooser";
import { Threads } from "./threads";

/** Thrown through a program whose job is over, to get its worker back. */
const UNWIND = Object.freeze(new Error("the job has ended"));
/** A loop that only polls sleeps after this many failures in a row, where others need its core. */
const POLLS_BEFORE_SLEEP = 200;
const POLL_SLEEP_MS = 0.05;

export class EmbeddedLane {
  readonly idle: Promise<void>;
  private readonly slotWords: Int32Array;
  private readonly engine: EmbeddedEngine;
  private readonly halts: Halts | null;
  private readonly threads: Threads;
  private readonly running: RunningRank;
  /** The communicating call at which `--fail` kills this rank, or 0. */
  private readonly fatalCall: number;
  private pollStreak = 0;
  private over = false;

  constructor(
    private readonly order: RunOrder,
    private readonly memory: Memory,
    private readonly recorder: Recorder,
    private readonly program: LoadedProgram,
    entry: string,
    port: MessagePort,
  ) {
    const { lane, slot, settings, cores, origin, choices, thread } = order;
    this.slotWords = memory.control.subarray(memory.slotAt(slot));
    const halts = order.debugging ? new Halts(memory, slot, recorder) : null;
    this.halts = halts;
    const calls = settings.failures.filter(({ rank }) => rank === rankOf(lane)).map(({ call }) => call);
    this.fatalCall = calls.length > 0 ? Math.min(...calls) : 0;
    const hooks = { mayHalt: halts?.ifWanted ?? null, unwind: () => this.unwind(), die: () => this.die() };
    const inheritance = thread?.inheritance ?? null;
    const isThreaded = (): boolean => thread !== null || this.threads.unjoined.length > 0;
    const chooser = new LaneChooser(choices, program, recorder, isThreaded);
    const createChooser = chooser.create.bind(chooser);
    const parts = { memory, lane, slot, settings, recorder, hooks, cores, origin, choices, createChooser, inheritance };
    this.engine = new EmbeddedEngine(parts);
    this.threads = new Threads(port, memory, this.engine, lane);
    this.running = runRank({
      lane,
      settings,
      engine: this.engine,
      recorder,
      program: chooser.program,
      entry,
      clockTape: choices && choices !== "held" ? new TapePlayer(choices.clock) : undefined,
      threads: this.threads,
      body: thread ? (host, runProgram) => this.runAsThread(host, runProgram) : undefined,
      onClockRead: () => {
        this.slotWords[CLOCK_READS]++;
        chooser.onClockRead();
      },
      poison: (op) => chooser.poison(op),
      beforeCall: (call, communicating) => this.beforeCall(call, communicating),
      raised: (error) => halts?.raised(error),
      checkpoint: () => halts?.checkpoint(),
      pollFailed: (site) => this.pollFailed(site),
      beforeFinalize: () => this.joinRemainingThreads(),
      onExit: (failure) => this.exit(failure),
    });
    this.idle = this.running.idle;
  }

  private beforeCall(call: string, communicating: boolean): void {
    const { halts, slotWords } = this;
    if (halts?.evaluating) {
      if (!communicating) return;
      throw new EngineError("MPI_ERR_OTHER", `${call} would communicate, which an expression in the debugger must not`);
    }
    if (!this.over) halts?.beforeCall(call);
    if (this.over || this.memory.control[JOB_OVER] !== 0) this.unwind();
    if (!communicating) return;
    slotWords[ACTIVITY]++;
    slotWords[STATE] = RUNNING;
    this.pollStreak = 0;
    if (this.fatalCall === 0) return;
    const counterAt = this.memory.rankAt(rankOf(this.order.lane)) + COMMUNICATING_CALLS;
    if (Atomics.add(this.memory.control, counterAt, 1) + 1 >= this.fatalCall) this.die();
  }

  private pollFailed(site: Site | null): void {
    const { slotWords, order } = this;
    const loop = site ? this.program.pollLoop(site) : "unknown";
    slotWords[FAILED_POLLS]++;
    slotWords[POLL_LOOP] = POLL_LOOPS.indexOf(loop);
    slotWords[STATE] = POLLING;
    this.halts?.ifWanted();
    const crowded = this.memory.slots > order.cores && order.choices === null;
    if (++this.pollStreak > POLLS_BEFORE_SLEEP && loop === "endless" && crowded) {
      Atomics.wait(slotWords, STATE, POLLING, POLL_SLEEP_MS);
    }
  }

  private async runAsThread(host: Host, runProgram: () => Promise<unknown>): Promise<void> {
    const { payload, outcome: port } = this.order.thread as NonNullable<RunOrder["thread"]>;
    const outcome = await runThread(host, runProgram, payload);
    try {
      port.postMessage(outcome);
    } catch (error) {
      port.postMessage({
        ok: false,
        error: new Error(`the thread's result cannot be cloned: ${error}`),
      } satisfies ThreadOutcome);
    }
    this.engine.finalize();
  }

  /** A lane lasts as long as the threads that it started, and what they throw is not lost. */
  private joinRemainingThreads(): void {
    for (const child of this.threads.unjoined) {
      this.recorder.enter("Thread.join", null, NO_COMM);
      this.recorder.note({ kind: "join", child });
      const outcome = this.threads.join(child);
      this.recorder.leave();
      if (!outcome.ok) throw outcome.error;
    }
  }

  private die(): never {
    return this.running.terminate({ kind: "injected" });
  }

  private unwind(): never {
    this.over = true;
    this.running.abandon();
    throw UNWIND;
  }

  private exit(failure: Failure | null): void {
    const { memory, halts } = this;
    const { lane } = this.order;
    const killed = failure?.kind === "injected";
    this.over = true;
    if (failure && !killed) {
      memory.notifySupervisor();
      halts?.halt("failure");
      halts?.checkpoint();
    }
    if (killed) killRank(memory, rankOf(lane));
    this.engine.close();
    Atomics.store(this.slotWords, STATE, DONE);
    if (threadOf(lane) > 0) notifyRank(memory, rankOf(lane));
    markInactive(memory);
    // As in Node itself, a program's timers do not outlive its failure.
    if (failure && process.getActiveResourcesInfo().some((kind) => kind === "Timeout" || kind === "Immediate"))
      exitThread();
  }
}
