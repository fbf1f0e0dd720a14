// The model of one-sided communication: it follows the events, and hands each to the part that judges it.
import type { EventOf, TraceEvent } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import type { AccessNote, WindowNote } from "../../trace/windows";
import type { ModelExtension } from "../model/extension";
import { invalidTrace, type LiveCall, type LiveLane, type LiveOperation } from "../model/live";
import type { Model } from "../model/model";
import type { Snapshot } from "../model/snapshot";
import type { Call, Communicator } from "../model/types";
import type { Need } from "../model/waits";
import { clocksOf } from "../races/clocks";
import { FaultSink } from "../races/fault-sink";
import { Accesses } from "./accesses";
import { STORES_SEEN_IN_PART } from "./doubtful-stores";
import { type Access, type Epoch, type Part, Window } from "./state";
import { Synchroniser } from "./synchronisation";
import { windowNeeds } from "./waits";

const LOADS_UNSEEN = "A rank's own loads from window memory cannot be seen, so a race with a load is not reported.";

const SEES_EARLIER_UPDATES = /^MPI_Win_(lock|unlock|flush|sync)/;

export class Windows implements ModelExtension {
  /** Those that some member has not freed. With history, all. */
  readonly all = new Map<Communicator, Window>();
  /** With history: every epoch, and every access with the stores that were seen, in the order of their events. */
  readonly epochs: Epoch[] = [];
  readonly accesses: Access[] = [];
  readonly faults = new FaultSink();

  /** Null until the job's first window. */
  private judges: { accesses: Accesses; synchroniser: Synchroniser } | null = null;

  constructor(private readonly model: Model) {}

  note(lane: LiveLane, event: TraceEvent): void {
    if (event.kind === "window") this.add(lane, event);
    if (!this.judges) return;
    const { accesses, synchroniser } = this.judges;
    // The model's core reports a call with a bad handle, rank or count.
    const isRefused =
      lane.call?.extras?.invalid?.stops || (event.kind === "transfer" && !lane.operations.get(event.op));
    if (isRefused && (event.kind === "window-sync" || event.kind === "transfer")) return;
    const callOf = (): LiveCall => lane.call ?? invalidTrace("a window is used outside any call");
    if (event.kind === "window-sync") {
      const part = this.partAt(lane.lane, event.win);
      if (part) synchroniser.begin(part, callOf(), event);
    } else if (event.kind === "transfer" && isAccess(event)) {
      const part = this.partAt(lane.lane, event.comm);
      if (part) accesses.begin(part, callOf(), event);
    } else if (event.kind === "stores") {
      const part = this.partAt(lane.lane, event.win);
      // With threads, it is not known which has stored.
      if (part && !(event.preview && this.model.lanesOf(lane.rank).length > 1)) accesses.store(part, callOf(), event);
    } else if (event.kind === "buffer-conflict" && !event.byte) {
      accesses.buffers.conflicted(lane, event.op, event.other);
    } else if (event.kind === "buffers") {
      accesses.placed(lane, event);
    } else if (event.kind === "repolled") {
      const { lastCall } = lane;
      const part = lastCall?.name === "MPI_Win_sync" && this.partOf(lastCall.comm, lane.lane);
      if (part) synchroniser.synchroniseMemory(part, lane.lane, event.timeNs);
    } else if (event.kind === "free") {
      const window = this.partOf(lane.call?.comm ?? null, lane.lane)?.window;
      if (!window || ![...window.comm.views.values()].every(({ freedBy }) => freedBy)) return;
      accesses.doubtful?.settle(window);
      if (!this.model.history) this.all.delete(window.comm);
    } else if (event.kind === "exit" || event.kind === "end") {
      if (event.kind === "end") accesses.doubtful?.settle();
      this.faults.abandon((call) => event.kind === "end" || call.lane === lane.lane);
    }
  }

  completed(operation: LiveOperation): void {
    if (operation.comm.of === "window" && !operation.blocking) this.judges?.accesses.requestCompleted(operation);
  }

  left(call: LiveCall): void {
    if (!this.judges) return;
    if (call.comm?.of === "window") this.judges.synchroniser.end(call);
    this.faults.left(call);
    clocksOf(this.model).prune();
  }

  needsOf(snapshot: Snapshot, lane: Lane, call: Call): Need[] {
    const part = this.partOf(call.comm, lane);
    return part ? windowNeeds(snapshot, part, call) : [];
  }

  /** For merging ranks' files: a world rank that must act before this event can have happened. */
  causeOf(event: TraceEvent): number | undefined {
    const call = event.kind === "leave" && this.judges ? this.model.laneOf(event.lane).call : null;
    return call ? this.judges?.synchroniser.awaitedBy(call) : undefined;
  }

  /** For merging: whether what this event means depends on all that other ranks have done before its time. */
  isOrderedByTime(event: TraceEvent): boolean {
    if (event.kind !== "leave" && event.kind !== "complete" && event.kind !== "repolled") return false;
    const { call, lastCall, operations } = this.model.laneOf(event.lane);
    if (event.kind === "complete") return this.judges !== null && operations.get(event.op)?.comm.of === "window";
    return SEES_EARLIER_UPDATES.test((call ?? lastCall)?.name ?? "");
  }

  partOf(comm: Communicator | null, lane: Lane): Part | undefined {
    return comm?.of === "window" ? this.all.get(comm)?.partOf(rankOf(lane)) : undefined;
  }

  /** A call may name a window that is not one, and the checks of arguments then say so. */
  private partAt(lane: Lane, handle: number): Part | undefined {
    const view = this.model.objects.findView(rankOf(lane), handle);
    const part = view && !view.freedBy ? this.partOf(view.comm, lane) : undefined;
    return part?.note ? part : undefined;
  }

  private add({ lane, call }: LiveLane, note: WindowNote): void {
    const { model } = this;
    const comm = model.objects.findView(rankOf(lane), note.handle)?.comm;
    // The model's core has refused the call that made it.
    if (!comm) return;
    if (comm.of !== "window" || !Number.isFinite(note.bytes) || !Number.isFinite(note.dispUnit)) {
      invalidTrace("a window is malformed");
    }
    if (!this.judges) {
      const accesses = new Accesses(model, this);
      this.judges = { accesses, synchroniser: new Synchroniser(model, this, accesses) };
    }
    if (!this.all.has(comm)) this.all.set(comm, new Window(comm));
    const part = this.partOf(comm, lane) as Part;
    part.note = note;
    part.lastSync = call;
    model.limits.add(limitOf(note, model.isTraced));
    this.judges.accesses.judgeDeferred(part);
  }
}

function limitOf({ flavor, locksAtOnce, watched }: WindowNote, isTraced: boolean): string {
  if (watched) return isTraced ? STORES_SEEN_IN_PART : LOADS_UNSEEN;
  // Our own library watches every other window.
  const unwatched = locksAtOnce ? "a window that is very large or in a SharedArrayBuffer" : "a window";
  const window = flavor === "shared" ? "a shared-memory window" : unwatched;
  return `Loads and stores in ${window} cannot be seen, so only races between its MPI calls are reported.`;
}

function isAccess(event: EventOf<"transfer">): event is EventOf<"transfer"> & AccessNote {
  return event.what === "put" || event.what === "get" || event.what === "accumulate";
}
