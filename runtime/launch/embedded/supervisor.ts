// Supervises one run on the embedded engine: collects its events, and decides when and why it is over.
import { Analysis } from "../../analysis/analysis";
import { clockSince, uptime } from "../../engine/embedded/clock";
import { Monitor } from "../../engine/embedded/monitor";
import { isAsleep } from "../../engine/embedded/shared/inbox";
import { SUPERVISOR_SIGNAL } from "../../engine/embedded/shared/memory";
import type { EndReason, TraceEvent } from "../../trace/events";
import type { TraceHeader } from "../../trace/header";
import { type Lane, rankOf } from "../../trace/lane";
import { sinkOf } from "../../trace/sink";
import { TraceFile } from "../../trace-files/trace-file";
import { StatusSender } from "../crash/status-sender";
import type { Job, JobOptions, JobOutcome } from "../job-types";
import { postponeOptimizing, resumeOptimizing } from "../optimizer";
import { ChoiceDriver } from "./choice-driver";
import { Collector } from "./collector";
import { FaultReporter } from "./fault-reporter";
import { CORES, JobWorkers } from "./job-workers";
import { checkRankCount } from "./limits";
import { PollWatch } from "./poll-watch";

/** Output and findings are at most this late. */
const TICK_MS = 20;
/** One choice of a scheduler soon follows another. For this long, waiting for the next beats the event loop. */
const CHOOSING_MS = 5;
/** After a fatal error, ranks that are still running get this long to show whether they share in it. */
const GRACE_MS = 1000;
/** Once the ranks have recorded this much each, in some 20,000 calls, optimising their code is likely to pay. */
const LONG_RUN_BYTES = 1.5e6;

/** Throws a LaunchError when the job cannot start. */
export function startJob(options: JobOptions): Job {
  checkRankCount(options.settings.ranks);
  return new Supervisor(options);
}

class Supervisor implements Job {
  readonly analysis: Analysis;
  readonly outcome: Promise<JobOutcome>;

  private readonly nowNs: () => number;
  private readonly file: TraceFile | null;
  private readonly monitor: Monitor;
  private readonly collector: Collector;
  private readonly workers: JobWorkers;
  private readonly choiceDriver: ChoiceDriver | null;
  private readonly reporter: FaultReporter | null;
  private readonly status: StatusSender | null;
  private readonly polls = new PollWatch();
  private readonly ticker: NodeJS.Timeout;
  /** Halts asked for lanes that have not started yet. */
  private readonly haltsBefore = new Map<Lane, number>();
  private readonly stopped: Promise<void>;
  private markStopped!: () => void;
  private settle!: (outcome: Promise<JobOutcome>) => void;
  private started = 0;
  private exitCode = 0;
  private fatalSinceMs: number | null = null;
  private ending = false;
  private draining = false;

  constructor(private readonly options: JobOptions) {
    const { program, settings, pool, traceFile, onTraceBytes, scheduler, debug } = options;
    const origin = uptime();
    this.nowNs = clockSince(origin);
    const { entry, digest, sources } = program;
    const header: TraceHeader = {
      program: entry,
      digest,
      engine: "embedded",
      settings,
      startedAtMs: Date.now(),
      sources,
    };
    this.analysis = new Analysis(header, { history: options.history ?? false });
    const file = traceFile === undefined ? null : new TraceFile(traceFile);
    this.file = file;
    const save = (bytes: Uint8Array): void => {
      file?.write(bytes);
      onTraceBytes?.(bytes);
    };
    const apply = (event: TraceEvent): void => this.apply(event);
    try {
      this.collector = new Collector(
        header,
        this.nowNs,
        options.skipsCalls
          ? { ...this.analysis.model.fastSink, other: apply, skipsPreviews: !options.history }
          : sinkOf(apply),
        file || onTraceBytes ? save : null,
      );
      this.monitor = new Monitor(pool.takeMemory(settings.ranks));
    } catch (error) {
      file?.close();
      throw error;
    }
    this.choiceDriver = scheduler ? new ChoiceDriver(this.monitor, scheduler) : null;
    this.reporter = debug ? new FaultReporter(this.monitor, this.analysis, debug) : null;
    this.workers = new JobWorkers(
      options,
      this.monitor,
      this.collector,
      origin,
      (action) => this.guard(action),
      (lane) => this.applyHalt(lane),
    );
    this.status = StatusSender.open(program, this.analysis.model, () => this.workers.lanesByThreadId());
    this.outcome = new Promise((resolve) => {
      this.settle = resolve;
    });
    this.stopped = new Promise((resolve) => {
      this.markStopped = resolve;
    });
    this.ticker = setInterval(() => this.guard(() => this.look()), TICK_MS);
    this.guard(() => this.workers.start());
    void this.listen();
  }

  drain(): void {
    this.guard(() => this.collect());
  }

  stop(): void {
    this.markStopped();
    // A listener may ask for this in the middle of a drain.
    if (this.draining) queueMicrotask(() => this.stop());
    else this.guard(() => this.end("interrupted"));
  }

  isBlocked(lane: Lane): boolean {
    const slot = this.monitor.slotOf(lane);
    return slot >= 0 && isAsleep(this.monitor.memory, slot);
  }

  halt(lane: Lane, wanted: boolean): void {
    const slot = this.monitor.slotOf(lane);
    if (slot >= 0) this.monitor.halt(slot, wanted);
  }

  haltBefore(lane: Lane, callIndex: number): void {
    this.haltsBefore.set(lane, callIndex);
    this.applyHalt(lane);
  }

  haltOnCalls(calls: readonly string[]): void {
    this.monitor.haltOnCalls(calls);
  }

  private applyHalt(lane: Lane): void {
    const callIndex = this.haltsBefore.get(lane);
    const slot = callIndex === undefined ? -1 : this.monitor.slotOf(lane);
    if (slot >= 0) this.monitor.haltBefore(slot, callIndex as number);
  }

  private apply(event: TraceEvent): void {
    this.analysis.apply(event);
    if (event.kind === "start" && ++this.started === this.options.settings.ranks) this.allStarted();
    if (event.kind === "output") this.status?.addOutput(event);
    if (event.kind === "exit" && event.failure && "code" in event.failure) this.exitCode ||= event.failure.code;
    this.options.onEvent?.(event);
  }

  private allStarted(): void {
    if (this.started >= CORES) postponeOptimizing(this.options.scheduler ? "schedules" : "run");
    this.file?.commit();
    if (this.status) this.status.traceFile = this.options.traceFile ?? null;
  }

  private async listen(): Promise<void> {
    const { control } = this.monitor.memory;
    for (let seen = 0; !this.ending; ) {
      const wait = Atomics.waitAsync(control, SUPERVISOR_SIGNAL, seen);
      // Lanes that wake the supervisor all the time must not delay signals and messages.
      await (wait.async ? wait.value : new Promise(setImmediate));
      const untilNs = this.nowNs() + (this.choiceDriver ? CHOOSING_MS * 1e6 : 0);
      for (let isWanted = true; isWanted; ) {
        seen = Atomics.load(control, SUPERVISOR_SIGNAL);
        this.guard(() => this.look());
        const leftMs = this.ending ? 0 : (untilNs - this.nowNs()) / 1e6;
        isWanted = leftMs > 0 && Atomics.wait(control, SUPERVISOR_SIGNAL, seen, leftMs) !== "timed-out";
      }
    }
  }

  private collect(mayDelay = false): void {
    if (this.draining) return;
    this.draining = true;
    try {
      this.collector.drain(mayDelay);
    } finally {
      this.draining = false;
    }
  }

  private look(): void {
    if (this.ending) return;
    const { monitor, reporter } = this;
    const { timeoutSeconds, settings, debug } = this.options;
    const nowMs = this.nowNs() / 1e6;
    // Read before the drain, which then has every event of the lanes that are blocked.
    const { still } = monitor;
    const isLong = this.collector.bytes > LONG_RUN_BYTES * settings.ranks;
    if ((still || isLong) && !this.choiceDriver) resumeOptimizing();
    const outputFull = this.options.outputFull?.() ?? false;
    if (reporter) reporter.look(nowMs, () => this.collect());
    else if (still || !outputFull) this.collect(!still && settings.ranks >= CORES);
    this.status?.update(nowMs);
    if (reporter?.holding) {
      this.fatalSinceMs = null;
      return;
    }

    const held = debug?.holds() ?? false;
    if (held) this.fatalSinceMs = null;
    else if (this.analysis.fatal && this.started >= settings.ranks) this.fatalSinceMs ??= nowMs;
    const lanes = still ? monitor.sample() : [];
    const move = lanes.length > 0 ? (this.choiceDriver?.move(lanes) ?? "stuck") : "moved";
    if (!still) this.choiceDriver?.whileRunning(nowMs);
    const polling = held || outputFull ? null : this.polls.look(nowMs, () => monitor.sample());
    if (still && lanes.length === 0) this.end("finished");
    else if (move !== "moved")
      this.end(
        move === "stuck" ? "stuck" : "interrupted",
        lanes.flatMap((each) => (each.polling ? [each.lane] : [])),
      );
    else if (polling) this.end("stuck", polling);
    else if (this.fatalSinceMs !== null && nowMs - this.fatalSinceMs >= GRACE_MS) this.end("failed");
    else if (!held && timeoutSeconds !== undefined && nowMs >= 1000 * timeoutSeconds) this.end("timeout");
  }

  private end(reason: EndReason, polling: readonly Lane[] = []): void {
    if (this.ending) return;
    this.draining = true;
    this.collector.note({ kind: "end", reason, polling });
    // A run that is stopped while its last ranks still start has not failed to start.
    if (this.started > 0 && (reason === "interrupted" || reason === "timeout")) this.file?.commit();
    this.close(async () => {
      const divergedLane = this.options.replay ? this.monitor.divergedLane(reason === "stuck") : null;
      const diverged =
        divergedLane === null
          ? null
          : `rank ${rankOf(divergedLane)} did not make the calls that it made in the recorded run`;
      if (this.reporter && reason !== "interrupted") await Promise.race([this.reporter.tell(), this.stopped]);
      return { reason, findings: this.analysis.findings(), exitCode: this.exitCode, diverged };
    }, reason === "finished");
  }

  /** Whatever `conclude` comes to, the outcome settles only when no lane is running any more. */
  private close(conclude: () => Promise<JobOutcome>, finished: boolean): void {
    const { pool, scheduler, debug } = this.options;
    this.ending = true;
    this.draining = false;
    clearInterval(this.ticker);
    // The next schedule follows at once.
    if (!scheduler) resumeOptimizing();
    this.status?.close();
    this.collector.close();
    this.file?.close();
    this.monitor.memory.notifySupervisor();
    this.settle(
      conclude().finally(async () => {
        await this.workers.releaseAll(finished, scheduler !== undefined || debug !== undefined);
        pool.returnMemory(this.monitor.memory);
      }),
    );
  }

  private guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      if (!this.ending) this.close(() => Promise.reject(error), false);
    }
  }
}
