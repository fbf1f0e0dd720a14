// Replays a run, as its events come, in a library that buffers nothing: a standard send waits for its receive, and a
// collective for all its members. Matches stay as they were. Each lane runs behind the real one, as far as it can.
import { ANY, NULL_PEER } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import { type LiveCall, type LiveOperation, NO_OPERATIONS } from "../model/live";
import { accepts } from "../model/operations";
import { detaches } from "../model/waits";

// The values of `LiveOperation.simulated`.
const STARTED = 1;
/** It may finish as it did in the real run: by buffering. */
const LET_BUFFER = 2;
/** A wildcard receive that here would have taken a message which went to a later receive. */
const OVERTAKEN = 4;
/** A send in buffered mode whose space is being detached, which waits for it. */
const DETACHED = 8;
/** MPI_Mprobe's receive, which lets no send finish until the call that gives it a buffer. */
const ONLY_PROBED = 16;

/** With more open wildcard receives on a rank than this, any of them counts as overtaken. */
const MAX_WATCHED = 16;

/** A call that the real lane has left; or, with no call, the start of a thread or the receipt of a probed message. */
export class Step {
  next: Step | null = null;
  /** How many of `completed` are done here too; -1 until its operations have started. */
  done = -1;

  constructor(
    readonly call: LiveCall | null,
    readonly started: readonly LiveOperation[],
    readonly awaited: readonly LiveOperation[],
    public completed: readonly LiveOperation[],
    readonly spawns: ReplayLane | null,
    /** The receive of MPI_Mprobe that gets its buffer here. */
    readonly receives: LiveOperation | null = null,
  ) {}
}

export class ReplayLane {
  first: Step | null = null;
  last: Step | null = null;
  /** The lane that has yet to start this one. */
  parent: ReplayLane | null = null;
  joiner: ReplayLane | null = null;
  hasExited = false;
  isReady = false;
  /** Sends and receives that it has started here. The matched ones are removed from time to time. */
  open: LiveOperation[] = [];
  pruneAt = MAX_WATCHED;

  constructor(readonly lane: Lane) {}

  get hasEnded(): boolean {
    return this.hasExited && this.first === null && this.parent === null;
  }
}

export class UnbufferedRun {
  readonly replayLanes: ReplayLane[];
  /** The steps that lanes have yet to take. */
  backlog = 0;

  private readonly threads = new Map<Lane, ReplayLane>();
  /** By rank. */
  private readonly liveThreads = new Map<number, Set<ReplayLane>>();
  private readonly ready: ReplayLane[] = [];
  /** By rank: nonblocking receives from any source that have started here and have no message yet. */
  private readonly wildcards: (Set<LiveOperation> | undefined)[];
  private readonly withManyWildcards = new Set<number>();

  constructor(private readonly ranks: number) {
    this.replayLanes = Array.from({ length: ranks }, (_, rank) => new ReplayLane(rank));
    this.wildcards = new Array(ranks).fill(undefined);
  }

  left(call: LiveCall): void {
    const isIdle = call.started.length === 0 && call.completed.length === 0;
    if (isIdle && call.extras?.joins === undefined && !detaches(call)) return;
    this.enqueue(this.laneOf(call.lane), new Step(call, call.started, call.awaited, call.completed, null));
  }

  matched(send: LiveOperation, recv: LiveOperation): void {
    if (!hasStarted(send) || !hasStarted(recv)) return;
    this.meet(send, recv);
    this.run();
  }

  received(recv: LiveOperation, lane: Lane): void {
    this.enqueue(this.laneOf(lane), new Step(null, NO_OPERATIONS, NO_OPERATIONS, NO_OPERATIONS, null, recv));
  }

  spawned(parent: Lane, child: Lane): void {
    const replayed = this.laneOf(child);
    replayed.parent = this.laneOf(parent);
    this.enqueue(replayed.parent, new Step(null, NO_OPERATIONS, NO_OPERATIONS, NO_OPERATIONS, replayed));
  }

  exited(lane: Lane): void {
    const replayed = this.laneOf(lane);
    replayed.hasExited = true;
    this.wake(replayed);
    this.run();
  }

  /** Lets these operations finish as they really did. */
  letBuffer(operations: Iterable<LiveOperation>): void {
    for (const operation of operations) {
      operation.simulated |= LET_BUFFER;
      this.wake(this.laneOf(operation.lane));
    }
    this.run();
  }

  laneOf(lane: Lane): ReplayLane {
    if (lane < this.ranks) return this.replayLanes[lane];
    let replayed = this.threads.get(lane);
    if (!replayed) {
      replayed = new ReplayLane(lane);
      this.threads.set(lane, replayed);
      this.replayLanes.push(replayed);
      this.liveThreads.set(rankOf(lane), (this.liveThreads.get(rankOf(lane)) ?? new Set<ReplayLane>()).add(replayed));
    }
    return replayed;
  }

  /** Whether the matches so far are not the ones that this rank's wildcards would have made here. */
  hasDiverged(replayed: ReplayLane): boolean {
    const rank = rankOf(replayed.lane);
    const wildcards = [...(this.wildcards[rank] ?? [])];
    return wildcards.some(({ simulated }) => simulated & OVERTAKEN || this.withManyWildcards.has(rank));
  }

  private enqueue(replayed: ReplayLane, step: Step): void {
    this.backlog++;
    if (replayed.last) {
      replayed.last.next = step;
      replayed.last = step;
      return;
    }
    replayed.first = step;
    replayed.last = step;
    this.advance(replayed);
    if (this.ready.length > 0) this.run();
  }

  private wake(replayed: ReplayLane): void {
    if (replayed.isReady) return;
    replayed.isReady = true;
    this.ready.push(replayed);
  }

  private run(): void {
    for (let replayed = this.ready.pop(); replayed; replayed = this.ready.pop()) {
      replayed.isReady = false;
      this.advance(replayed);
    }
  }

  private advance(replayed: ReplayLane): void {
    if (replayed.parent) return;
    for (let step = replayed.first; step; step = replayed.first) {
      if (step.done < 0) {
        step.done = 0;
        const { started } = step;
        for (let i = 0; i < started.length; i++) this.start(replayed, started[i]);
        if (step.receives?.partner) {
          step.receives.simulated &= ~ONLY_PROBED;
          this.wake(this.laneOf(step.receives.partner.lane));
        }
        if (step.call && detaches(step.call)) step.completed = detach(replayed);
      }
      const { completed, spawns } = step;
      while (step.done < completed.length && isDone(completed[step.done])) step.done++;
      if (step.done < completed.length) return;
      const joined = step.call?.extras?.joins;
      if (joined !== undefined && !this.laneOf(joined).hasEnded) {
        this.laneOf(joined).joiner = replayed;
        return;
      }
      if (spawns) {
        spawns.parent = null;
        this.wake(spawns);
      }
      replayed.first = step.next;
      step.next = null;
      this.backlog--;
    }
    replayed.last = null;
    if (!replayed.hasExited) return;
    this.liveThreads.get(rankOf(replayed.lane))?.delete(replayed);
    if (replayed.joiner) this.wake(replayed.joiner);
    replayed.joiner = null;
  }

  private start(replayed: ReplayLane, operation: LiveOperation): void {
    const { collective, partner, kind } = operation;
    operation.simulated |= operation.isByProbe ? STARTED | ONLY_PROBED : STARTED;
    if (collective) {
      if (++collective.simulated < collective.members.length) return;
      const { parts } = collective;
      for (let i = 0; i < parts.length; i++) this.wake(this.laneOf(parts[i].lane));
    } else if (kind === "probe" || operation.peer === NULL_PEER || operation.traits.meets === "nobody") {
      return;
    } else if (partner && hasStarted(partner)) {
      if (kind === "send") this.meet(operation, partner);
      else this.meet(partner, operation);
    } else {
      // The receiver may be waiting for it in a probe.
      if (kind === "send") this.wakeRank(operation.worldPeer);
      else if (operation.peer === ANY && !operation.blocking) this.watch(operation);
      if (replayed.open.push(operation) < replayed.pruneAt) return;
      replayed.open = replayed.open.filter(isOpen);
      replayed.pruneAt = MAX_WATCHED + 2 * replayed.open.length;
    }
  }

  private wakeRank(rank: number): void {
    if (this.replayLanes[rank].first) this.wake(this.replayLanes[rank]);
    if (this.threads.size === 0) return;
    for (const thread of this.liveThreads.get(rank) ?? []) if (thread.first) this.wake(thread);
  }

  private watch(recv: LiveOperation): void {
    const rank = rankOf(recv.lane);
    this.wildcards[rank] ??= new Set();
    this.wildcards[rank].add(recv);
  }

  private meet(send: LiveOperation, recv: LiveOperation): void {
    const sender = this.laneOf(send.lane);
    if (sender.first) this.wake(sender);
    this.wakeRank(send.worldPeer);
    const wildcards = this.wildcards[send.worldPeer];
    if (!wildcards || wildcards.size === 0) return;
    wildcards.delete(recv);
    let watched = 0;
    for (const earlier of wildcards) {
      if (earlier.id > recv.id) break;
      if (++watched > MAX_WATCHED) {
        this.withManyWildcards.add(send.worldPeer);
        break;
      }
      if (earlier.cancelled) wildcards.delete(earlier);
      else if (accepts(earlier, send)) earlier.simulated |= OVERTAKEN;
    }
  }
}

/** The sends that hold the lane's attached space. */
function detach(replayed: ReplayLane): LiveOperation[] {
  const sends = replayed.open.filter(({ mode }) => mode === "buffered");
  for (const send of sends) send.simulated |= DETACHED;
  return sends;
}

export function hasStarted(operation: LiveOperation | null | undefined): boolean {
  return ((operation?.simulated ?? 0) & STARTED) !== 0;
}

/** Whether a send or receive that has started here still lacks its partner. */
export function isOpen({ partner, cancelled }: LiveOperation): boolean {
  return !cancelled && !hasStarted(partner);
}

export function isDone(operation: LiveOperation): boolean {
  const { collective, kind } = operation;
  if (operation.simulated & LET_BUFFER) return true;
  if (collective) return collective.simulated >= collective.members.length;
  if (operation.traits.meets === "nobody") return true;
  if (operation.mode === "buffered" && !(operation.simulated & DETACHED)) return true;
  // A ready send that would have to wait breaks a rule of its own.
  if (operation.peer === NULL_PEER || operation.mode === "ready") return true;
  if (!isOpen(operation)) return kind !== "send" || ((operation.partner?.simulated ?? 0) & ONLY_PROBED) === 0;
  return kind === "probe" && !operation.partner;
}
