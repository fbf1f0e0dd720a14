// The job at one moment: the present, or a cut through its history.
import { NULL_PEER } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import { groupBy } from "../text";
import type { History } from "./history";
import { KINDS, TRAITS_BY_INDEX } from "./kinds";
import { NEVER } from "./live";
import type { Model } from "./model";
import { accepts } from "./operations";
import type { Call, Collective, Communicator, Cut, LaneInfo, LaneState, MpiObject, Operation } from "./types";

/** One rank's point-to-point operations, each list oldest first. */
export interface Queues {
  /** Sends to this rank that no receive has taken. */
  unexpected: Operation[];
  /** Its receives that have no message. */
  posted: Operation[];
  /** Its sends that no receive has taken. */
  unmatchedSends: Operation[];
  /** Its sends and receives that have met their partner, and that it has yet to complete. */
  matched: Operation[];
}

export interface CollectiveProgress {
  collective: Collective;
  /** The parts of the members that have called it. */
  arrived: Operation[];
  /** World ranks of the others. */
  missing: number[];
}

export class Snapshot {
  private readonly byLane: Map<Lane, LaneState>;
  private readonly progress = new Map<number, CollectiveProgress>();
  private readonly byRank: Map<number, LaneState[]>;
  private own: Map<number, Operation[]> | null = null;
  private incoming: Map<number, Operation[]> | null = null;

  constructor(
    readonly model: Model,
    readonly cut: Cut,
    /** Every rank's main thread, then the other threads that have been started. */
    readonly lanes: readonly LaneState[],
    /** Started, and not both complete and matched. Oldest first. */
    readonly operations: readonly Operation[],
    private readonly incomplete: Iterable<Collective>,
    /** What a world rank has made and not freed. COMM_SELF is among them once it has been used. */
    readonly objectsOf: (rank: number) => MpiObject[],
  ) {
    this.byLane = new Map(lanes.map((state) => [state.lane, state]));
    this.byRank = groupBy(lanes, ({ lane }) => rankOf(lane));
  }

  lane(lane: Lane): LaneState | undefined {
    return this.byLane.get(lane);
  }

  lanesOf(rank: number): readonly LaneState[] {
    return this.byRank.get(rank) ?? [];
  }

  /** Whether the call has been entered. */
  has(call: Call | null): boolean {
    return call !== null && call.enterNs <= this.cut(call.lane);
  }

  isMatched({ partner }: Operation): boolean {
    return partner !== null && this.has(partner.call);
  }

  isComplete({ completedNs, lane }: Operation): boolean {
    return completedNs !== NEVER && completedNs <= this.cut(lane);
  }

  /** Whether a send, a receive or a probe still lacks a partner. */
  isUnmatched(operation: Operation): boolean {
    if (KINDS[operation.kind].meets !== "partner" || operation.peer === NULL_PEER || this.isMatched(operation))
      return false;
    // The history does not say when it was withdrawn, but that was before its completion.
    return !(operation.cancelled && (this.cut(operation.lane) === NEVER || this.isComplete(operation)));
  }

  queuesOf(rank: number): Queues {
    this.incoming ??= groupBy(
      this.operations.filter((operation) => operation.kind === "send" && this.isUnmatched(operation)),
      (send) => send.worldPeer,
    );
    const own = this.operationsOf(rank);
    const unmatched = own.filter((operation) => this.isUnmatched(operation));
    return {
      unexpected: this.incoming.get(rank) ?? [],
      posted: unmatched.filter((operation) => operation.kind === "recv" && !this.isComplete(operation)),
      unmatchedSends: unmatched.filter((operation) => operation.kind === "send"),
      matched: own.filter((operation) => this.isMatched(operation) && !this.isComplete(operation)),
    };
  }

  /** The unmatched messages that a receive or a probe accepts. */
  messagesFor(recv: Operation): Operation[] {
    return this.queuesOf(rankOf(recv.lane)).unexpected.filter((send) => accepts(recv, send));
  }

  /** The nonblocking operations that the rank has neither completed nor freed. */
  requestsOf(rank: number): Operation[] {
    return this.operationsOf(rank).filter((operation) => !operation.blocking && !this.isComplete(operation));
  }

  /** Those that a member has yet to call or to complete, oldest first. */
  collectives(): CollectiveProgress[] {
    const open = new Map<number, Collective>();
    for (const { collective } of this.operations) if (collective) open.set(collective.id, collective);
    for (const collective of this.incomplete) open.set(collective.id, collective);
    return [...open.values()]
      .sort((a, b) => a.id - b.id)
      .map((collective) => this.progressOf(collective))
      .filter(({ arrived, missing }) => {
        const isAwaited = (rank: number): boolean => this.lane(rank)?.status !== "failed";
        return missing.some(isAwaited) || arrived.some((part) => !this.isComplete(part));
      });
  }

  progressOf(collective: Collective): CollectiveProgress {
    let progress = this.progress.get(collective.id);
    if (!progress) {
      const arrived = collective.parts.filter((part) => this.has(part.call));
      const present = new Set(arrived.map((part) => rankOf(part.lane)));
      progress = { collective, arrived, missing: collective.members.filter((rank) => !present.has(rank)) };
      this.progress.set(collective.id, progress);
    }
    return progress;
  }

  /** Those that some member holds, parents before children. */
  communicators(): Communicator[] {
    const held = new Set<Communicator>();
    for (let rank = 0; rank < this.model.ranks; rank++) {
      for (const object of this.objectsOf(rank)) if (object.kind === "communicator") held.add(object.comm);
    }
    return [...held].sort((a, b) => a.id - b.id);
  }

  private operationsOf(rank: number): Operation[] {
    this.own ??= groupBy(this.operations, (operation) => rankOf(operation.lane));
    return this.own.get(rank) ?? [];
  }
}

function statusOf(lane: LaneInfo, timeNs: number, call: Call | null): LaneState["status"] {
  if (lane.exitNs !== NEVER && lane.exitNs <= timeNs) return lane.failure ? "failed" : "finished";
  if (call) return "in-call";
  return lane.startNs !== NEVER && lane.startNs <= timeNs ? "computing" : "unstarted";
}

export function presentSnapshot(model: Model): Snapshot {
  const lanes = model.lanes.map((live): LaneState => {
    const { lane, lastCall, mask, failure } = live;
    const call = live.exitNs === NEVER ? live.call : null;
    const [polls, regions] = [[...live.polls.values()], [...live.regions]];
    return { lane, status: statusOf(live, NEVER, call), call, lastCall, polls, mask, regions, failure };
  });
  const objectsOf = (rank: number): MpiObject[] => model.objects.of(rank);
  return new Snapshot(model, () => NEVER, lanes, model.openOperations(), model.collectives.incomplete, objectsOf);
}

export function pastSnapshot(model: Model, history: History, moment: Cut): Snapshot {
  const times = new Map(model.lanes.map(({ lane }) => [lane, Math.min(moment(lane), Number.MAX_VALUE)]));
  const mainTimes = Float64Array.from({ length: model.ranks }, (_, rank) => times.get(rank) as number);
  const cut: Cut = (lane) => (lane < mainTimes.length ? mainTimes[lane] : (times.get(lane) ?? -1));
  const regions = groupBy(
    history.regions.filter(({ lane, startNs, endNs }) => startNs <= cut(lane) && endNs > cut(lane)),
    (region) => region.lane,
  );
  const lanes = model.lanes
    .filter(({ lane, startNs }) => lane < model.ranks || startNs <= cut(lane))
    .map((info): LaneState => {
      const { lane } = info;
      const count = history.callCountAt(lane, cut(lane));
      const lastCall = count > 0 ? history.call(history.callsOf(lane)[count - 1]) : null;
      const call = lastCall && lastCall.leaveNs > cut(lane) && info.exitNs > cut(lane) ? lastCall : null;
      const status = statusOf(info, cut(lane), call);
      const failure = status === "failed" ? info.failure : null;
      return { lane, status, call, lastCall, polls: [], mask: "released", regions: regions.get(lane) ?? [], failure };
    });

  const has = (call: Call | null): boolean => call !== null && call.enterNs <= cut(call.lane);
  let objects: Map<number, MpiObject[]> | null = null;
  const objectsOf = (rank: number): MpiObject[] => {
    objects ??= groupBy(
      history.objects.filter(({ madeBy, freedBy }) => (!madeBy || madeBy.leaveNs <= cut(madeBy.lane)) && !has(freedBy)),
      (object) => object.owner,
    );
    return objects.get(rank) ?? [];
  };
  const { operations, incomplete } = openAt(history, cut);
  return new Snapshot(model, cut, lanes, operations, incomplete, objectsOf);
}

function openAt(history: History, cut: Cut): { operations: Operation[]; incomplete: Collective[] } {
  const { calls, operations: table, collectives, communicators } = history;
  const isStarted = (id: number): boolean => calls.enterNs[table.call[id]] <= cut(calls.lane[table.call[id]]);
  const arrivals = new Int32Array(collectives.length);
  const operations: Operation[] = [];
  for (let id = 0; id < table.length; id++) {
    const { hasId, meets } = TRAITS_BY_INDEX[table.kind[id]];
    if (!hasId || !isStarted(id)) continue;
    let isOpen = table.completedNs[id] > cut(calls.lane[table.call[id]]);
    if (meets === "members") arrivals[table.collective[id]]++;
    else if (table.partner[id] >= 0) isOpen ||= !isStarted(table.partner[id]);
    else if (meets === "partner") isOpen ||= table.peer[id] !== NULL_PEER && table.cancelled[id] === 0;
    if (isOpen) operations.push(history.operation(id));
  }
  const incomplete: Collective[] = [];
  for (let id = 0; id < arrivals.length; id++) {
    if (arrivals[id] === 0) continue;
    const members = history.apart.get(id)?.members ?? communicators[collectives.comm[id]].everyone;
    if (arrivals[id] < members.length) incomplete.push(history.collective(id));
  }
  return { operations, incomplete };
}
