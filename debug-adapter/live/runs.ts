import { setTimeout as delay } from "node:timers/promises";
import type { JobOutcome } from "../../runtime/launch/job-types";
import { FileJournal } from "../../runtime/mpi/files/journal";
import type { Choices } from "../../runtime/trace/choices";
import { type Lane, threadOf } from "../../runtime/trace/lane";
import type { Setup } from "./backend";
import { AT_ENTRY, furthestChoices, type Limits } from "./limits";
import { ReplayCheck } from "./replay-check";
import { DebugRun } from "./run";

const INTERRUPTED = 130;
const STILL_MS = 5;
/** How long the other ranks' stops on entry wait for a rank that is slow to start. */
const ENTRY_MS = 30_000;
/** How long going back waits for a client that has stopped fetching the trace of the run that it ends. */
const FETCH_MS = 500;

/** The first run of a launch, and the replays that take its place when the user goes back. */
export class Runs {
  current: DebugRun | null = null;
  private choices: Choices | undefined;
  private readonly check = new ReplayCheck();
  /** Lets every run find the files of MPI-IO as the first one did. */
  private readonly files = new FileJournal();
  private goingBack: AbortController | null = null;
  private closed = false;

  constructor(private readonly setup: Setup) {
    this.choices = setup.plan.replay?.choices;
  }

  get isGoingBack(): boolean {
    return this.goingBack !== null;
  }

  start(stopOnEntry: boolean): void {
    const length = stopOnEntry ? this.setup.plan.settings.ranks : 0;
    const run = this.begin(new Map(Array.from({ length }, (_, rank) => [rank, AT_ENTRY])));
    this.watchEnd(run);
    if (!stopOnEntry) return;
    run.announcer.quiet = true;
    void run.until(() => run.isAtRest(), ENTRY_MS).then(() => run.closed || run.replaying || run.announcer.tellAll([]));
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.current?.close();
    this.files.close();
  }

  async terminate(): Promise<void> {
    if (this.closed) return;
    await this.close();
    await this.setup.client.end(INTERRUPTED);
  }

  /** `choose` is given the limits that lead to the present, and returns those to go to. */
  async goBack(focus: Lane, choose: (present: Limits) => Promise<Limits>): Promise<void> {
    const from = this.current as DebugRun;
    this.goingBack = new AbortController();
    try {
      from.replaying = true;
      from.announcer.quiet = true;
      from.holdAll({ reason: "pause" });
      await from.until(() => from.isAtRest());
      const present = await Promise.all(from.all.map(async (lane) => [lane.lane, await lane.presentLimit()] as const));
      if (from.variablesAreSet) {
        this.setup.client.say("Going back runs the program again, without the values you have set.");
      }
      for (const lane of from.all) from.announcer.moved(lane);
      await this.replay(await choose(new Map(present)));
    } finally {
      this.goingBack = null;
      const run = this.current as DebugRun;
      run.replaying = false;
      if (!this.closed) run.announcer.tellAll([focus]);
      this.watchEnd(run);
    }
  }

  /** Stops the replay wherever it is. */
  abandonReplay(): void {
    this.goingBack?.abort();
  }

  /** Resolves when all lanes of the new run are stopped. */
  async replay(limits: Limits): Promise<void> {
    const from = this.current as DebugRun;
    const isOver = (): boolean => this.closed || this.goingBack?.signal.aborted === true;
    if (isOver()) return;
    from.job.drain();
    this.choices = furthestChoices(this.choices, from.choices.choices);
    for (const { lane } of from.all) if (threadOf(lane) > 0) this.setup.client.thread(lane, "exited");
    await from.close();
    await this.setup.client.trace.fetched(FETCH_MS);
    if (this.closed) return;
    const { history } = from.job.analysis.model;
    if (history) this.check.remember(history, from.lanes.keys());
    this.files.undo();

    const run = this.begin(limits);
    run.replaying = true;
    run.announcer.quiet = true;
    const { model } = run.job.analysis;
    // A single check could find a lane asleep that another is just waking.
    for (let checks = 0, timeNs = -1; checks < 2 && !isOver() && !run.ended; timeNs = model.timeNs) {
      await delay(STILL_MS);
      const isStill = !run.all.some((lane) => lane.isActive);
      run.job.drain();
      checks = isStill && model.timeNs === timeNs ? checks + 1 : 0;
    }
    run.holdAll({ reason: "pause" });
    await run.until(() => run.isAtRest());
    // The user has seen these, and would lose the place to which they have gone back.
    run.job.analysis.takeNew();
  }

  private begin(limits: Limits): DebugRun {
    const { setup, choices } = this;
    const env = setup.backend.withoutStops ? setup.env : { ...setup.env, ...this.files.env };
    this.current = new DebugRun(setup, { choices, limits, env, check: this.current ? this.check : null });
    this.current.job.outcome.catch(() => {});
    return this.current;
  }

  private watchEnd(run: DebugRun): void {
    const { client, afterRun } = this.setup;
    const end = async (result: JobOutcome | Error): Promise<void> => {
      if (this.closed || this.goingBack || this.current !== run) return;
      if (result instanceof Error) client.say(result.message, "stderr");
      const exitCode = result instanceof Error ? 2 : this.report(run, result);
      await this.close();
      if (afterRun && !(result instanceof Error)) afterRun(run.job, exitCode);
      else await client.end(exitCode);
    };
    run.job.outcome.then(end, end);
  }

  private report(run: DebugRun, { findings, diverged, exitCode }: JobOutcome): number {
    const { client, printer } = this.setup;
    run.faults.publish(findings, findings);
    for (const what of run.job.analysis.unchecked()) client.say(`warning: not checked: ${what}`);
    if (diverged) printer.diverged(diverged);
    return exitCode || Number(findings.some(({ severity }) => severity === "error"));
  }
}
