import { type Lane, rankOf } from "../../runtime/trace/lane";
import type { Client } from "../client";
import type { Stop } from "../debuggee";
import { blockedLabel, waitingText } from "../mpi/lanes";
import type { RunHost } from "./backend";
import type { LiveLane } from "./live-lane";

/** How long a first stop is held back for lanes that may stop too: for running ones, and for those still starting. */
const GATHER_MS = 1000;
const GATHER_START_MS = 10_000;

/** Tells the client of stops, and decides which of them takes the editor's focus. */
export class Announcer {
  /** While it is set, stops are kept for `tellAll`. */
  quiet = false;
  /** The lane that the user is following. */
  focus: Lane | null = null;
  /** Of lanes that stop together, this one gets the focus, and without it the lowest. */
  private preferred: Lane = 0;
  private gathering: { sinceMs: number; startedMs: number } | null = null;
  /** What the client shows for each lane that it knows to be stopped. */
  private readonly sent = new Map<Lane, { stop: Stop; text: string | undefined }>();
  private isStale = false;

  constructor(
    private readonly client: Client,
    private readonly run: RunHost,
  ) {}

  /** The user follows no lane until the next stop. */
  unfocus(preferred: Lane): void {
    this.focus = null;
    this.preferred = preferred;
  }

  stopped(lane: LiveLane): void {
    this.isStale = true;
    if (this.quiet) return;
    if (this.focus !== null && !this.gathering) {
      this.tell(lane);
      return;
    }
    this.gathering ??= { sinceMs: performance.now(), startedMs: performance.now() };
    this.tick();
  }

  moved(lane: LiveLane): void {
    if (this.sent.delete(lane.lane)) this.client.continued(lane.lane);
    this.listed(lane);
  }

  /** An editor shows every thread that is not stopped as running, so one that has exited leaves the list. */
  listed({ lane, exited, stop }: LiveLane): void {
    if (!this.quiet && !this.run.closed) this.client.thread(lane, exited && !stop ? "exited" : "started");
  }

  tick(): void {
    const { gathering, preferred } = this;
    if (!gathering || this.quiet) return;
    const { all } = this.run;
    const nowMs = performance.now();
    if (all.some((lane) => !lane.hasStarted && !lane.stop)) gathering.startedMs = nowMs;
    const best = [...all.filter(({ lane }) => lane === preferred), ...all].find(({ stop, exited }) => stop || !exited);
    const isLate = nowMs - gathering.startedMs > GATHER_MS || nowMs - gathering.sinceMs > GATHER_START_MS;
    if (best?.stop || isLate || !all.some((lane) => lane.isActive)) this.tellAll([this.focus ?? preferred], true);
  }

  /** Ends the quiet. The first of `first` that is stopped gets the focus, and without one the lowest lane. */
  tellAll(first: readonly Lane[], onlyNew = false): void {
    this.quiet = false;
    this.gathering = null;
    const order = ({ lane }: LiveLane): number => (first.includes(lane) ? first.indexOf(lane) : first.length);
    const isNew = ({ lane, stop }: LiveLane): boolean => this.sent.get(lane)?.stop !== stop;
    const stopped = this.run.all.filter((lane) => lane.stop && (!onlyNew || isNew(lane)));
    stopped.sort((a, b) => order(a) - order(b));
    this.focus = stopped[0]?.lane ?? null;
    for (const lane of this.run.all) this.listed(lane);
    for (const lane of stopped.filter(isNew)) this.tell(lane);
  }

  /** A blocked lane's row names those that it waits for, which may since have arrived. */
  refresh(): void {
    if (this.quiet || !this.isStale) return;
    this.isStale = false;
    for (const lane of this.run.all) {
      const sent = this.sent.get(lane.lane);
      if (sent && lane.isBlocked && sent.text !== this.describe(lane).text) this.tell(lane, false);
    }
  }

  tell(lane: LiveLane, mayFocus = true): void {
    const { stop } = lane;
    if (!stop) return;
    const followed = this.run.all.find((each) => each.lane === this.focus);
    if (mayFocus && (!followed || followed.isFree || (followed.exited && !followed.stop))) this.focus = lane.lane;
    const words = this.describe(lane);
    this.sent.set(lane.lane, { stop, text: words.text });
    this.client.stopped(lane.lane, { ...stop, ...words }, mayFocus && this.focus === lane.lane);
  }

  private describe(control: LiveLane): Pick<Stop, "description" | "text"> {
    const { lane, stop, exited, failure, nextCall } = control;
    if (stop?.description) return {};
    if (exited) return { description: failure ? "Failed" : "Finished" };
    if (nextCall !== null) return { description: `Before ${nextCall}` };
    if (!control.isInsideCall || !control.isBlocked) return {};
    const isPaused = (rank: number): boolean =>
      this.run.all.some((other) => rankOf(other.lane) === rank && other.stop !== null && !other.exited);
    const now = this.run.job.analysis.model.now();
    return { description: blockedLabel(now, lane), text: `Blocked ${waitingText(now, lane, isPaused)}`.trimEnd() };
  }
}
