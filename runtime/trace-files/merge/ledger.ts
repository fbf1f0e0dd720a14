// Follows a job's events as far as it takes to tell what caused each one, and to pair receives with sends.
import { OpenOperations } from "../../analysis/model/open-operations";
import { flipTag, type RankNote } from "../../engine/native/rank-notes";
import {
  ANY,
  type CollectiveNote,
  type CommNote,
  type MatchEvent,
  NULL_PEER,
  ROOT_PEER,
  SELF_COMM,
  type Site,
  WORLD_COMM,
} from "../../trace/events";
import { TraceError } from "../../trace/records";
import type { RankEvent } from "./rank-events";
import { absentee, entry, type Meeting, type Receive, type Send, Traffic } from "./traffic";

/** A rank's part in a collective. It cannot finish before the `needed` ranks have entered. */
export interface Part {
  readonly kind: "collective";
  readonly meeting: Meeting;
  readonly needed: readonly number[];
}

export type Operation = Send | Receive | Part;

export interface Call {
  readonly name: string;
  readonly site: Site | null;
  /** The blocking operations that it has started, which its end completes. */
  readonly started: Operation[];
  awaited: readonly (Operation | undefined)[];
  any: boolean;
  poll: boolean;
  probe: { receive: Receive; comm: number } | null;
  /** For a poll: it has found something. */
  succeeded: boolean;
}

/** A communicator, as one rank knows it. */
interface View {
  readonly traffic: Traffic;
  readonly members: readonly number[];
  readonly remote: readonly number[] | null;
  /** How many collectives it has called: in the communicator's order, and for each group apart from it. */
  readonly counts: Map<string, number>;
}

export class RankState {
  readonly comms = new Map<number, View>();
  /** Operations that have a request. */
  readonly requests = new Map<number, Operation>();
  /** Receives without a message. */
  readonly posted = new OpenOperations<Receive>();
  /** Unmatched sends that hold attached space. */
  readonly attached = new Map<number, Send>();
  call: Call | null = null;
  /** The polls that have failed since the last other call. */
  polls: Call[] = [];
  waiting: Extract<RankNote, { kind: "waiting" }>["state"] | null = null;
  disputed = false;
  ended: "well" | "badly" | null = null;
}

export class Ledger {
  readonly ranks: RankState[];
  /** The two sides of an intercommunicator have no parent in common. */
  private readonly bridged = new Map<string, Traffic>();
  private sends = 0;

  constructor(
    size: number,
    private readonly collectivesSynchronise: boolean,
  ) {
    const world = new Traffic();
    const everyone = Array.from({ length: size }, (_, rank) => rank);
    this.ranks = everyone.map((rank) => {
      const state = new RankState();
      state.comms.set(WORLD_COMM, { traffic: world, members: everyone, remote: null, counts: new Map() });
      state.comms.set(SELF_COMM, { traffic: new Traffic(), members: [rank], remote: null, counts: new Map() });
      return state;
    });
  }

  /** A rank that has yet to do something that caused this event. */
  obstacle(event: RankEvent): number | undefined {
    const state = this.ranks[event.lane];
    switch (event.kind) {
      case "match": {
        const { comm } = this.postedReceive(event);
        return comm.has(event.sendLane, event.lane, flipTag(event.sendOp)) ? undefined : event.sendLane;
      }
      case "probed": {
        const probe = state.call?.probe;
        const from = probe ? this.peer(event.lane, probe.comm, event.source) : NULL_PEER;
        return from < 0 || probe?.receive.comm.has(from, event.lane, event.tag) ? undefined : from;
      }
      case "complete":
        return event.cancelled ? undefined : holdsUp(state.requests.get(event.op));
      case "comm":
      case "leave":
        for (const operation of state.call?.started ?? []) {
          const rank = holdsUp(operation);
          if (rank !== undefined) return rank;
        }
    }
    return undefined;
  }

  /** For an event without an obstacle. A `match` is given its send. */
  apply(event: RankEvent): void {
    const rank = event.lane;
    const state = this.ranks[rank];
    const { call } = state;
    switch (event.kind) {
      case "enter":
        state.call = {
          name: event.call,
          site: event.site,
          started: [],
          awaited: NOTHING,
          any: false,
          poll: false,
          probe: null,
          succeeded: false,
        };
        state.waiting = null;
        break;
      case "leave":
        if (call?.poll && !call.succeeded) state.polls.push(call);
        else if (state.polls.length > 0) state.polls = [];
        state.call = null;
        state.waiting = null;
        break;
      case "send": {
        const to = this.peer(rank, event.comm, event.dest);
        if (to === NULL_PEER) break;
        const { op, buffered } = event;
        const send: Send = {
          kind: "send",
          op,
          from: rank,
          to,
          buffered,
          order: this.sends++,
          matched: false,
          next: null,
        };
        this.view(rank, event.comm).traffic.add(send, event.tag);
        if (event.mode === "buffered") state.attached.set(op, send);
        this.start(state, event, send);
        break;
      }
      case "recv": {
        if (event.source === NULL_PEER) break;
        const receive = this.receive(rank, event.op, event);
        state.posted.add(receive);
        this.start(state, event, receive);
        break;
      }
      case "match":
        event.sendOp = this.match(this.postedReceive(event), event.sendLane, flipTag(event.sendOp));
        break;
      case "collective":
        this.start(state, event, this.enterCollective(rank, event));
        break;
      case "await":
        if (!call) break;
        call.awaited = event.ops.map((op) => state.requests.get(op));
        if (EMPTIES_SPACE.has(call.name)) this.awaitSpace(state, call, event.ops);
        call.any = event.any;
        call.poll = event.poll;
        break;
      case "probe":
        if (!call || event.source === NULL_PEER) break;
        call.probe = { receive: this.receive(rank, -1, event), comm: event.comm };
        call.poll = event.poll;
        break;
      case "probed":
      case "complete":
        if (call) call.succeeded = true;
        if (event.kind === "complete") state.requests.delete(event.op);
        break;
      case "cancelled": {
        const receive = state.posted.get(event.op);
        if (receive) state.posted.delete(receive);
        state.requests.delete(event.op);
        break;
      }
      case "abandoned":
        state.requests.delete(event.op);
        break;
      case "error":
        if (call) call.started.length = 0;
        break;
      case "comm":
        state.comms.set(event.handle, this.join(rank, event));
        break;
      case "waiting":
        if (event.state === "disputed") state.disputed = true;
        else state.waiting = event.state;
        break;
      case "exit":
        state.ended = event.failure ? "badly" : "well";
    }
  }

  /** Pairs the receives that are still posted with the messages that MPI's rules leave them. */
  *lastMatches(): Generator<Omit<MatchEvent, "timeNs">> {
    for (const [rank, { posted }] of this.ranks.entries()) {
      for (const receive of posted.values().sort((a, b) => a.op - b.op)) {
        const offer = receive.comm.offerFor(receive);
        if (!offer) continue;
        const sendOp = this.match(receive, offer.from, offer.tag);
        yield { kind: "match", lane: rank, sendLane: offer.from, sendOp, recvLane: rank, recvOp: receive.op };
      }
    }
  }

  private start(state: RankState, { op, blocking }: { op: number; blocking: boolean }, operation: Operation): void {
    if (blocking) state.call?.started.push(operation);
    else state.requests.set(op, operation);
  }

  private awaitSpace({ attached }: RankState, call: Call, ops: readonly number[]): void {
    for (const send of ops.flatMap((op) => attached.get(op) ?? [])) {
      send.buffered = false;
      call.started.push(send);
    }
  }

  private receive(
    to: number,
    op: number,
    { comm, source, tag }: { comm: number; source: number; tag: number },
  ): Receive {
    const from = source === ANY ? ANY : this.peer(to, comm, source);
    return { kind: "recv", op, comm: this.view(to, comm).traffic, from, to, tag, matched: false };
  }

  private postedReceive({ lane, recvOp }: MatchEvent): Receive {
    const receive = this.ranks[lane].posted.get(recvOp);
    if (!receive) throw new TraceError(`rank ${lane} matches a receive that it has not posted`);
    return receive;
  }

  private match(receive: Receive, from: number, tag: number): number {
    const send = receive.comm.take(from, receive.to, tag);
    send.matched = true;
    receive.matched = true;
    this.ranks[from].attached.delete(send.op);
    this.ranks[receive.to].posted.delete(receive);
    return send.op;
  }

  private enterCollective(rank: number, note: CollectiveNote): Part {
    const view = this.view(rank, note.comm);
    const apart = note.groupTag !== undefined && note.group;
    const members = apart || (view.remote ? [...view.members, ...view.remote] : view.members);
    const series = apart ? `${note.groupTag}:${apart}` : "";
    const count = view.counts.get(series) ?? 0;
    view.counts.set(series, count + 1);

    const key = `${series}#${count}`;
    const call = `${this.ranks[rank].call?.name} ${view.remote ? "" : note.root}`;
    const { meetings } = view.traffic;
    const meeting = entry(meetings, key, () => ({ members, entered: new Set<number>(), call, mismatched: false }));
    meeting.mismatched ||= meeting.call !== call;
    if (meeting.entered.add(rank).size === members.length) meetings.delete(key);
    if (note.bridge) this.bridge(rank, note.bridge, meeting);
    return { kind: "collective", meeting, needed: this.needed(rank, view, note) ?? members };
  }

  /** Null for all members. */
  private needed(rank: number, { members, remote }: View, note: CollectiveNote): readonly number[] | null {
    const { flow, root = NULL_PEER, sources = [] } = note;
    const peers = remote ?? members;
    const isRoot = remote ? root === ROOT_PEER : members[root] === rank;
    if (this.collectivesSynchronise) return null;
    if (flow === "from-root") return isRoot || root < 0 ? [] : [peers[root]];
    if (flow === "to-root") return isRoot ? peers : [];
    return flow === "neighbours" ? sources.filter((source) => source >= 0).map((source) => peers[source]) : null;
  }

  private bridge(
    rank: number,
    { peer, remoteLeader, tag }: NonNullable<CollectiveNote["bridge"]>,
    mine: Meeting,
  ): void {
    const leader = this.peer(rank, peer, remoteLeader);
    const { meetings } = this.view(rank, peer).traffic;
    const other = meetings.get(`${leader}>${rank}:${tag}`) ?? null;
    mine.bridge = { leader, other };
    if (other?.bridge) other.bridge.other = mine;
    if (other) meetings.delete(`${leader}>${rank}:${tag}`);
    else meetings.set(`${rank}>${leader}:${tag}`, mine);
  }

  private join(rank: number, { parent, key, members, remote }: CommNote): View {
    const from = this.view(rank, parent);
    const family = remote && !from.remote ? this.bridged : from.traffic.children;
    return { traffic: entry(family, key, () => new Traffic()), members, remote: remote ?? null, counts: new Map() };
  }

  private view(rank: number, handle: number): View {
    const view = this.ranks[rank].comms.get(handle);
    if (!view) throw new TraceError(`rank ${rank} uses a communicator that it has not made`);
    return view;
  }

  private peer(rank: number, handle: number, peer: number): number {
    const { members, remote } = this.view(rank, handle);
    return peer < 0 ? peer : (remote ?? members)[peer];
  }
}

const EMPTIES_SPACE = new Set(["MPI_Buffer_detach", "MPI_Finalize"]);
const NOTHING: readonly never[] = [];

/** A rank that must do something before the operation can be over. A receive's own rank records its match. */
function holdsUp(operation: Operation | undefined): number | undefined {
  if (operation?.kind === "send") return operation.buffered || operation.matched ? undefined : operation.to;
  return operation?.kind === "collective" ? absentee(operation.meeting, operation.needed) : undefined;
}
