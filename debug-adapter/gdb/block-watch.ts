import type { Lane } from "../../runtime/trace/lane";
import type { RunHost } from "../live/backend";
import { isWaiting } from "../mpi/lanes";

/** A call that by the model must wait may still return, if the library buffers. It gets this long to do so. */
const WAITING_MS = 100;
/** A call that by the model could return may need a paused rank to make progress in the library. */
const STALLED_MS = 1000;

/** Tells whether a rank of an installed MPI is blocked. The library does not say, so the model and the clock do. */
export class BlockWatch {
  private call: { id: number; sinceMs: number } | null = null;
  private change = { timeNs: -1, atMs: 0 };

  constructor(
    private readonly lane: Lane,
    private readonly host: RunHost,
  ) {}

  resumed(): void {
    this.change.atMs = performance.now();
  }

  isBlocked(): boolean {
    const { model } = this.host.job.analysis;
    const { call } = model.laneOf(this.lane);
    if (!call) return false;
    const nowMs = performance.now();
    if (this.call?.id !== call.id) this.call = { id: call.id, sinceMs: nowMs };
    if (this.change.timeNs !== model.timeNs) this.change = { timeNs: model.timeNs, atMs: nowMs };
    const self = this.host.laneOf(this.lane);
    if (isWaiting(model, this.lane)) return self.stop !== null || nowMs - this.call.sinceMs >= WAITING_MS;
    const isPeerPaused = this.host.all.some((other) => other !== self && other.stop !== null && !other.exited);
    return isPeerPaused && nowMs - this.change.atMs >= STALLED_MS;
  }
}
