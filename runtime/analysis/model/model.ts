// The state of MPI in a job, as a pure function of its events.

import { type EventOf, NO_COMM, type TraceEvent } from "../../trace/events";
import { LANGUAGES, type Language, type TraceHeader } from "../../trace/header";
import { type Lane, rankOf } from "../../trace/lane";
import type { FastSink } from "../../trace/sink";
import { Files } from "../files/files";
import { hookOf } from "../hooks";
import { EnvelopeText } from "../source/envelope-text";
import { VariableNames } from "../source/variable-names";
import { Sources } from "../sources";
import { Windows } from "../windows/windows";
import { Buffers } from "./buffers";
import { Causality } from "./causality";
import { Collectives } from "./collectives";
import { type ExtensionHooks, hooksOf, type ModelExtension } from "./extension";
import { History } from "./history";
import { applyLaneNote } from "./lane-notes";
import { Lifecycle } from "./lifecycle";
import type { ModelListener } from "./listener";
import { invalidTrace, LiveCall, LiveLane, type LiveOperation, NEVER, NO_OPERATIONS } from "./live";
import { Objects } from "./objects";
import { Operations } from "./operations";
import { pastSnapshot, presentSnapshot, type Snapshot } from "./snapshot";
import type { Call, Communicator, Cut } from "./types";
import { Validation } from "./validation";
import { detaches } from "./waits";

/** Callbacks can nest calls, but not this deep. */
const MAX_DEPTH = 10_000;
/** A loop that polls for more things than this is described by the latest. */
const MAX_POLLS = 1024;

export class Model {
  readonly ranks: number;
  readonly language: Language;
  readonly sources: Sources;
  readonly names: VariableNames;
  /** Null without the `history` option. */
  readonly history: History | null;
  /** The events come from a tracer in an installed MPI, and so nothing has checked the program's arguments. */
  readonly isTraced: boolean;
  readonly objects: Objects;
  readonly operations: Operations;
  /** Both are null unless the program is traced. */
  readonly validation: Validation | null;
  readonly lifecycle: Lifecycle | null;
  readonly windows: Windows;
  readonly files: Files;
  readonly extensions: readonly ModelExtension[];
  /** Those of windows and files hear of calls and operations only once there is one. */
  hooks: ExtensionHooks;
  readonly collectives: Collectives;
  readonly causality: Causality;
  /** Every rank's main thread, then the other threads as they were started. */
  readonly lanes: LiveLane[];
  /** World ranks that `--fail` has killed. */
  readonly killed = new Set<number>();
  readonly revoked = new WeakSet<Communicator>();
  /** By world rank. */
  readonly finalizes = new Map<number, Call>();
  readonly endedRanks = new Set<number>();
  /** Where a recorder or a check has stopped looking, in words that complete "not checked: ". */
  readonly unchecked = new Set<string>();
  /** What no run of this kind can show, in sentences. These do not make the findings incomplete. */
  readonly limits = new Set<string>();
  /** Whether a call that the model lacks may have ordered ranks, and whether it may have sent or taken messages. */
  hasHiddenOrder = false;
  hasHiddenMessages = false;
  /** The time of the latest event. */
  timeNs = 0;
  end: EventOf<"end"> | null = null;
  listener: Partial<ModelListener> = {};

  private readonly threads = new Map<Lane, LiveLane>();
  private readonly threadsByRank = new Map<number, LiveLane[]>();
  private callCount = 0;

  constructor(
    readonly header: TraceHeader,
    keepsHistory: boolean,
  ) {
    this.ranks = header.settings.ranks;
    this.language = LANGUAGES.find((language) => language === header.language) ?? "typescript";
    this.isTraced = this.language !== "typescript";
    this.sources = new Sources(header.sources);
    this.history = keepsHistory ? new History((lane, id) => this.openCall(lane, id)) : null;
    this.names = new VariableNames(this.sources, this.language);
    this.objects = new Objects(this.ranks, this.names, this.isTraced, this.history);
    this.validation = this.isTraced
      ? new Validation(this.objects, new EnvelopeText(this.sources, this.language), this.unchecked)
      : null;
    this.lifecycle = this.isTraced ? new Lifecycle(this) : null;
    this.collectives = new Collectives(this.history);
    this.causality = new Causality(keepsHistory);
    this.lanes = Array.from({ length: this.ranks }, (_, rank) => new LiveLane(rank));
    this.operations = new Operations(this);
    this.windows = new Windows(this);
    this.files = new Files(this);
    const always = this.isTraced ? [new Buffers(this)] : [];
    this.extensions = [...always, this.windows, this.files];
    this.hooks = { ...hooksOf(always), note: hookOf(this.extensions, "note") };
  }

  /** The present. It costs a step for each lane and open operation, and holds until the next event. */
  now(): Snapshot {
    return presentSnapshot(this);
  }

  /** An earlier moment: one time for all lanes, or a cut. It needs history, and costs a step for each operation. */
  at(moment: number | Cut): Snapshot {
    if (!this.history) throw new Error("the model keeps no history");
    return pastSnapshot(this, this.history, typeof moment === "number" ? () => moment : moment);
  }

  /**
   * What MPI guarantees to have happened before this point of a lane, such as a call's `enterNs` or `leaveNs`. The cut
   * is -1 on lanes that have no part in it. `History.callCountAt` turns it into calls.
   */
  pastOf(lane: Lane, timeNs: number): Cut {
    const past = this.causality.pastOf(lane, timeNs);
    return (other) => past.get(other) ?? -1;
  }

  laneOf(lane: Lane): LiveLane {
    return (lane < this.ranks ? this.lanes[lane] : this.threads.get(lane)) ?? this.addThread(lane);
  }

  /** The main thread first. */
  lanesOf(rank: number): readonly LiveLane[] {
    return this.threadsByRank.get(rank) ?? [this.lanes[rank]];
  }

  /** Whether the rank has threads that may call MPI, and that the trace has not shown. */
  hasHiddenThreads(rank: number): boolean {
    const count = this.lanes[rank].threads?.count;
    return count !== undefined && count > this.lanesOf(rank).filter(({ exitNs }) => exitNs === NEVER).length;
  }

  /** Whether the lane sleeps outside MPI, and can act only after another thread of its rank has left its call. */
  isParked(lane: Lane): boolean {
    const rank = rankOf(lane);
    return (
      this.lanes[rank].threads?.parked.has(lane) === true && this.lanesOf(rank).some((other) => other.call !== null)
    );
  }

  /** Whether the rank has ended well, or had called MPI_Finalize when the job ended. */
  hasFinished(rank: number): boolean {
    if (this.endedRanks.has(rank)) return true;
    return this.end !== null && this.finalizes.has(rank) && !this.lanesOf(rank).some((lane) => lane.failure);
  }

  /** Whether a revoke, or the injected death of one of these members, excuses what goes wrong on a communicator. */
  isBroken(comm: Communicator, members = comm.everyone): boolean {
    return this.revoked.has(comm) || (this.killed.size > 0 && members.some((rank) => this.killed.has(rank)));
  }

  /** Operations that are not complete, or not matched, oldest first. */
  openOperations(lanes: readonly LiveLane[] = this.lanes): LiveOperation[] {
    return lanes.flatMap((lane) => lane.operations.values()).sort((a, b) => a.id - b.id);
  }

  /** `apply`, for a caller that knows an event's kind. */
  readonly fastSink: FastSink = {
    enter: (event) => this.enter(this.reach(event.lane, event.timeNs), event),
    leave: (event) => this.leave(this.reach(event.lane, event.timeNs), event.timeNs),
    send: (event) => this.operations.send(this.reach(event.lane, event.timeNs), event),
    recv: (event) => this.operations.recv(this.reach(event.lane, event.timeNs), event),
    match: (event) => {
      this.reach(event.lane, event.timeNs);
      this.operations.match(event);
    },
    await: (event) => this.await(this.reach(event.lane, event.timeNs), event),
    complete: (event) => {
      const lane = this.reach(event.lane, event.timeNs);
      const operation = this.operations.find(lane, event.op);
      if (operation === undefined) return;
      if (event.cancelled) this.operations.cancel(operation);
      this.operations.complete(lane, operation, event.timeNs);
    },
    collective: (event) => this.operations.collective(this.reach(event.lane, event.timeNs), event),
  };

  /** Throws on an event that makes no sense. */
  apply(event: TraceEvent): void {
    const { fastSink } = this;
    switch (event.kind) {
      case "enter":
        fastSink.enter(event);
        break;
      case "leave":
        fastSink.leave(event);
        break;
      case "send":
        fastSink.send(event);
        break;
      case "recv":
        fastSink.recv(event);
        break;
      case "match":
        fastSink.match(event);
        break;
      case "await":
        fastSink.await(event);
        break;
      case "complete":
        fastSink.complete(event);
        break;
      case "collective":
        fastSink.collective(event);
        break;
      default:
        this.applyOther(this.reach(event.lane, event.timeNs), event);
    }
  }

  /** Moves the present on to an event of this lane. */
  private reach(lane: Lane, timeNs: number): LiveLane {
    if (timeNs > this.timeNs) this.timeNs = timeNs;
    return (lane < this.ranks ? this.lanes[lane] : undefined) ?? this.laneOf(lane);
  }

  private applyOther(lane: LiveLane, event: TraceEvent): void {
    if (event.kind === "tape") return;
    // Most calls of a traced program have one, and only the extensions read it.
    if (event.kind === "buffers") {
      this.hooks.note?.(lane, event);
      return;
    }
    this.operations.apply(lane, event);
    if (!lane.call || (this.validation?.noted(lane.call, event) ?? true))
      this.objects.apply(lane.rank, event, lane.call);
    applyLaneNote(this, lane, event);
    if (event.kind === "comm" && event.of) this.hooks = hooksOf(this.extensions);
    this.hooks.note?.(lane, event);
    this.listener.noted?.(lane, event);
  }

  private enter(lane: LiveLane, { call: name, site, comm: handle, timeNs }: EventOf<"enter">): void {
    if (++lane.depth > MAX_DEPTH) invalidTrace("calls are entered and never left");
    const { rank } = lane;
    const comm = handle === NO_COMM ? null : (this.objects.findView(rank, handle)?.comm ?? null);
    const call = new LiveCall(this.callCount++, lane.lane, lane.callCount++, name, site, comm, timeNs, lane.call);
    lane.call = call;
    lane.lastCall = call;
    this.history?.enter(call);
    this.lifecycle?.entered(call);
    this.validation?.entered(call, handle);
    if (comm === null && name === "MPI_Finalize" && !this.finalizes.has(rank)) this.finalizes.set(rank, call);
    if (this.isTraced && detaches(call)) {
      for (const send of this.openOperations(this.lanesOf(rank))) if (send.mode === "buffered") call.await(send);
    }
    this.listener.entered?.(call);
  }

  private leave(lane: LiveLane, timeNs: number): void {
    const call = lane.call ?? invalidTrace("a call is left that was never entered");
    this.operations.leave(lane, timeNs);
    call.leaveNs = timeNs;
    const joined = call.extras?.joins;
    if (joined !== undefined && this.laneOf(joined).exitNs <= timeNs) {
      this.causality.link(joined, this.laneOf(joined).exitNs, lane.lane, timeNs);
    }
    lane.call = call.outer;
    lane.depth--;
    const { threads } = this.lanes[lane.rank];
    if (threads && threads.parked.size > 0) threads.parked.clear();
    this.history?.leave(call);
    this.hooks.left?.(call);
    this.listener.left?.(call);
    const { polls } = lane;
    // A poll on a window awaits no operation.
    if (call.poll && call.completed.length === 0 && (call.awaited.length > 0 || call.comm?.of)) {
      if (polls.size >= MAX_POLLS) polls.clear();
      polls.set(`${call.site?.line}:${pollTarget(call)}`, call);
      return;
    }
    if (polls.size > 0 && (call.started.length > 0 || call.completed.length > 0)) polls.clear();
    call.started = NO_OPERATIONS;
    call.awaited = NO_OPERATIONS;
    call.completed = NO_OPERATIONS;
  }

  private await(lane: LiveLane, { ops, any, poll }: EventOf<"await">): void {
    const call = lane.call ?? invalidTrace("operations are awaited outside any call");
    call.any = any;
    call.poll = poll;
    for (let i = 0; i < ops.length; i++) {
      const operation = this.operations.find(lane, ops[i]);
      if (operation) call.await(operation);
    }
  }

  private addThread(lane: Lane): LiveLane {
    const rank = rankOf(lane);
    if ((lane | 0) !== lane || lane < 0 || rank >= this.ranks) invalidTrace("an event names a rank that the job lacks");
    const thread = new LiveLane(lane);
    this.threads.set(lane, thread);
    this.lanes.push(thread);
    const siblings = this.threadsByRank.get(rank);
    if (siblings) siblings.push(thread);
    else this.threadsByRank.set(rank, [this.lanes[rank], thread]);
    return thread;
  }

  private openCall(lane: Lane, id: number): Call | null {
    let { call } = this.laneOf(lane);
    while (call && call.id !== id) call = call.outer;
    return call;
  }
}

function pollTarget({ awaited, comm }: LiveCall): string {
  if (awaited.length === 0) return `window ${comm?.id}`;
  const [first] = awaited;
  return first.kind === "probe" ? `${first.comm.id}:${first.peer}:${first.tag}` : `${first.id}`;
}
