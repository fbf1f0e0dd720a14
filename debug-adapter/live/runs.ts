import { setTimeout as delay } from "node:timers/promises";
import type { JobOutcome } from "../../runtime/launch/job-types";
import type { Choices } from "../../runtime/trace/choices";
import { type Lane, threadOf } from "../../runtime/trace/lane";
import { DebugRun } from "./run";
import type { Setup } from "./setup";
import { AT_ENTRY, furthestChoices, type Limits, presentLimit } from "./travel";

const INTERRUPTED = 130;
const STILL_MS = 5;
/** How long the other ranks' stops on entry wait for a rank that is slow to start. */
const ENTRY_MS = 30_000;

/** The first run of a launch, and the replays that take its place when the user goes back. */
export class Runs {
  current: DebugRun | null = null;
  private choices: Choices | undefined;
  private travelling: AbortController | null = null;
  private closed = false;

  constructor(private readonly setup: Setup) {
    this.choices = setup.plan.replay?.choices;
  }

  get isTravelling(): boolean {
    return this.travelling !== null;
  }

  start(stopOnEntry: boolean): void {
    const length = stopOnEntry ? this.setup.plan.settings.ranks : 0;
    const run = this.begin(new Map(Array.from({ length }, (_, rank) => [rank, AT_ENTRY])));
    this.watchEnd(run);
    if (!stopOnEntry) return;
    run.announcer.quiet = true;
    void run.until(() => run.isAtRest(), ENTRY_MS).then(() => run.closed || run.announcer.tellAll([]));
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.current?.close();
  }

  async terminate(): Promise<void> {
    if (this.closed) return;
    await this.close();
    await this.setup.client.end(INTERRUPTED);
  }

  /** `route` is given the limits that lead to the present, and returns those to go to. */
  async travel(focus: Lane, route: (present: Limits) => Promise<Limits>): Promise<void> {
    const from = this.current as DebugRun;
    this.travelling = new AbortController();
    try {
      from.replaying = true;
      from.announcer.quiet = true;
      from.holdAll({ reason: "pause" });
      await from.until(() => from.isAtRest());
      const present = await Promise.all(from.all.map(async (lane) => [lane.lane, await presentLimit(lane)] as const));
      if (from.variablesAreSet)
        this.setup.client.say("Going back runs the program again, without the values you have set.");
      for (const lane of from.all) from.announcer.moved(lane);
      await this.replay(await route(new Map(present)));
    } finally {
      this.travelling = null;
      const run = this.current as DebugRun;
      run.replaying = false;
      if (!this.closed) run.announcer.tellAll([focus]);
      this.watchEnd(run);
    }
  }

  /** Stops the replay wherever it is. */
  abandonTravel(): void {
    this.travelling?.abort();
  }

  /** Resolves when all lanes of the new run stand. */
  async replay(limits: Limits): Promise<void> {
    const from = this.current as DebugRun;
    const isOver = (): boolean => this.closed || this.travelling?.signal.aborted === true;
    if (isOver()) return;
    from.job.drain();
    this.choices = furthestChoices(this.choices, from.choices.choices);
    for (const { lane, exited } of from.all)
      if (threadOf(lane) > 0 && !exited) this.setup.client.thread(lane, "exited");
    await from.close();
    if (this.closed) return;

    const run = this.begin(limits);
    run.replaying = true;
    run.announcer.quiet = true;
    const { model } = run.job.analysis;
    // One look could catch a lane asleep that the next one has just woken.
    for (let looks = 0, timeNs = -1; looks < 2 && !isOver() && !run.ended; timeNs = model.timeNs) {
      await delay(STILL_MS);
      const isStill = !run.all.some((lane) => lane.isActive);
      run.job.drain();
      looks = isStill && model.timeNs === timeNs ? looks + 1 : 0;
    }
    run.holdAll({ reason: "pause" });
    await run.until(() => run.isAtRest());
    // The user has seen these, and would lose the place to which they have gone back.
    run.job.analysis.takeNew();
  }

  private begin(limits: Limits): DebugRun {
    this.current = new DebugRun(this.setup, this.choices, limits);
    this.current.job.outcome.catch(() => {});
    return this.current;
  }

  private watchEnd(run: DebugRun): void {
    const end = async (report: () => number): Promise<void> => {
      if (this.closed || this.travelling || this.current !== run) return;
      const exitCode = report();
      await this.close();
      await this.setup.client.end(exitCode);
    };
    run.job.outcome.then(
      (outcome) => end(() => this.report(run, outcome)),
      (error: Error) =>
        end(() => {
          this.setup.client.say(error.message, "stderr");
          return 2;
        }),
    );
  }

  private report(run: DebugRun, { findings, diverged, exitCode }: JobOutcome): number {
    run.faults.publish(findings, findings);
    if (diverged) this.setup.client.say(`The replay diverged: ${diverged}.`, "stderr");
    return exitCode || Number(findings.some(({ severity }) => severity === "error"));
  }
}
