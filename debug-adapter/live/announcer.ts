import type { Job } from "../../runtime/launch/job-types";
import { type Lane, rankOf } from "../../runtime/trace/lane";
import type { Client } from "../client";
import type { Stop } from "../debuggee";
import { waitingText } from "../mpi/lanes";
import type { LaneControl } from "./lane-control";
import { isInsideCall } from "./pause";

/** Tells the client of stops, and decides which of them takes the editor's focus. */
export class Announcer {
  /** While it is set, stops are kept for `tellAll`. */
  quiet = false;
  /** The lane that the user is following. */
  focus: Lane | null = null;
  /** What the client shows for each lane that it knows to be stopped. */
  private readonly told = new Map<Lane, { stop: Stop; description: string | undefined }>();
  private isStale = false;

  constructor(
    private readonly client: Client,
    private readonly lanes: ReadonlyMap<Lane, LaneControl>,
    private readonly job: Job,
  ) {}

  stopped(lane: LaneControl): void {
    this.isStale = true;
    if (!this.quiet) this.tell(lane);
  }

  moved({ lane }: LaneControl): void {
    if (this.told.delete(lane)) this.client.continued(lane);
  }

  /** Ends the quiet. The first of `first` that stands gets the focus. */
  tellAll(first: readonly Lane[]): void {
    this.quiet = false;
    const standing = [...new Set([...first, ...this.lanes.keys()])].flatMap((lane) => {
      const control = this.lanes.get(lane);
      return control?.stop ? control : [];
    });
    this.focus = standing[0]?.lane ?? null;
    for (const lane of standing) if (this.told.get(lane.lane)?.stop !== lane.stop) this.tell(lane);
  }

  /** A blocked lane's row names those that it waits for, who may since have arrived. */
  refresh(): void {
    if (this.quiet || !this.isStale) return;
    this.isStale = false;
    for (const lane of this.lanes.values()) {
      const told = this.told.get(lane.lane);
      if (told && lane.isBlocked && told.description !== this.describe(lane)) this.tell(lane, false);
    }
  }

  tell(lane: LaneControl, mayFocus = true): void {
    const { stop } = lane;
    if (!stop) return;
    const followed = this.focus === null ? undefined : this.lanes.get(this.focus);
    if (mayFocus && (!followed || followed.isFree || (followed.exited && !followed.stop))) this.focus = lane.lane;
    const description = this.describe(lane);
    this.told.set(lane.lane, { stop, description });
    this.client.stopped(lane.lane, { ...stop, description }, mayFocus && this.focus === lane.lane);
  }

  private describe({ lane, stop, pause, exited, failure, isBlocked }: LaneControl): string | undefined {
    if (stop?.description) return stop.description;
    if (exited) return failure ? "Failed" : "Finished";
    if (pause?.cause.kind === "halt" && pause.cause.call !== null) return `Before ${pause.cause.call}`;
    if (!pause || !isInsideCall(pause) || !isBlocked) return undefined;
    const isPaused = (rank: number): boolean =>
      [...this.lanes.values()].some((other) => rankOf(other.lane) === rank && other.stop !== null && !other.exited);
    return `Blocked ${waitingText(this.job.analysis.model.now(), lane, isPaused)}`.trimEnd();
  }
}
