// What each rank of a traced run did, reduced to what decides which messages can match.
import {
  ANY,
  type EnterEvent,
  type EventOf,
  NULL_PEER,
  ROOT_PEER,
  SELF_COMM,
  type TraceEvent,
  WORLD_COMM,
} from "../../trace/events";

/** A longer run is cut off here, and its later choices are not varied. */
const MAX_STEPS = 300_000;

/** What a receive or probe asks for, or what a message is. Ranks are world ranks. */
export interface Envelope {
  readonly comm: string;
  readonly source: number;
  readonly tag: number;
}

export interface Send extends Envelope {
  readonly kind: "send";
  readonly dest: number;
  /** Whether it completes only when it is matched. */
  readonly waits: boolean;
}

export interface Receive extends Envelope {
  readonly kind: "receive";
  readonly op: number;
  readonly call: EnterEvent;
  readonly blocking: boolean;
  partner: Send | null;
}

export interface CollectivePart {
  readonly kind: "collective";
  /** Equal for the parts of one collective. */
  readonly instance: string;
  /** The world ranks that must have started theirs for it to complete. */
  readonly needs: readonly number[];
}

export type Operation = Send | Receive | CollectivePart;

/** One call. */
export interface Step {
  readonly call: EnterEvent;
  /** How many values the rank's tape of outcomes had before it, and after. */
  readonly tapeAt: number;
  tapeAfter?: number;
  readonly starts: Operation[];
  readonly completes: Operation[];
  withdraws?: Operation;
  /** With the sender that it saw, if any. */
  probe?: { readonly wanted: Envelope; seen: number | null };
  /** For a wait or test: its operations, null where unknown, and their indices in the program's array. */
  awaits?: { readonly operations: (Operation | null)[]; indices: readonly number[]; readonly any: boolean };
  isPoll?: boolean;
  hasReturned?: boolean;
}

interface Comm {
  readonly id: string;
  readonly members: readonly number[];
  readonly peers: readonly number[];
  collectives: number;
}

class RankLog {
  readonly steps: Step[] = [];
  readonly operations = new Map<number, Operation>();
  readonly comms = new Map<number, Comm>();
  step: Step | null = null;
  tape = 0;
}

export class Skeleton {
  /** Whether the run was longer than what is kept, and whether it had wildcards after that. */
  isCut = false;
  missedWildcards = false;
  /** The names of all calls. */
  readonly callNames = new Set<string>();
  hasThreads = false;
  private readonly logs: RankLog[];
  private size = 0;

  constructor(
    ranks: number,
    private readonly unbuffered: boolean,
  ) {
    const everyone = Array.from({ length: ranks }, (_, rank) => rank);
    this.logs = everyone.map((rank) => {
      const log = new RankLog();
      log.comms.set(WORLD_COMM, { id: "world", members: everyone, peers: everyone, collectives: 0 });
      log.comms.set(SELF_COMM, { id: "self", members: [rank], peers: [rank], collectives: 0 });
      return log;
    });
  }

  /** By rank. */
  get steps(): Step[][] {
    return this.logs.map(({ steps }) => steps);
  }

  apply(event: TraceEvent): void {
    if (event.kind === "enter") this.callNames.add(event.call);
    if (event.kind === "match") {
      const send = this.logs[event.sendLane]?.operations.get(event.sendOp);
      const receive = this.logs[event.recvLane]?.operations.get(event.recvOp);
      if (send?.kind === "send" && receive?.kind === "receive") receive.partner = send;
      return;
    }
    const log = this.logs[event.lane];
    this.hasThreads ||= !log && event.kind === "enter";
    if (!log) return;
    if (this.isCut) {
      const isWildcard = (event.kind === "recv" || event.kind === "probe") && event.source === ANY;
      this.missedWildcards ||= isWildcard || (event.kind === "await" && event.any);
    } else if (event.kind === "enter") {
      log.step = { call: event, tapeAt: log.tape, starts: [], completes: [] };
    } else if (event.kind === "tape") {
      if (event.tape === "outcome") log.tape += event.repeat;
    } else if (event.kind === "comm") {
      this.addComm(log, event);
    } else if (log.step) {
      this.addToStep(log, log.step, event);
    }
  }

  private addToStep(log: RankLog, step: Step, event: TraceEvent): void {
    const comm = "comm" in event ? log.comms.get(event.comm) : undefined;
    const start = (op: number, operation: Operation, blocking: boolean): void => {
      log.operations.set(op, operation);
      step.starts.push(operation);
      if (blocking) step.completes.push(operation);
    };
    const worldRank = (peer: number): number => (peer === ANY ? ANY : (comm?.peers[peer] ?? NULL_PEER));

    if (event.kind === "send" && comm && event.dest !== NULL_PEER) {
      const { lane: source, tag, buffered, op, blocking } = event;
      start(op, { kind: "send", comm: comm.id, source, dest: worldRank(event.dest), tag, waits: !buffered }, blocking);
    } else if (event.kind === "recv" && comm && event.source !== NULL_PEER) {
      const { op, tag, blocking } = event;
      const source = worldRank(event.source);
      start(
        op,
        { kind: "receive", comm: comm.id, source, tag, op, call: step.call, blocking, partner: null },
        blocking,
      );
    } else if (event.kind === "collective" && comm && event.groupTag === undefined) {
      const needs = this.needsOf(event, comm);
      start(event.op, { kind: "collective", instance: `${comm.id} ${comm.collectives++}`, needs }, event.blocking);
    } else if (event.kind === "probe" && comm && event.source !== NULL_PEER) {
      step.probe = { wanted: { comm: comm.id, source: worldRank(event.source), tag: event.tag }, seen: null };
      step.isPoll = event.poll;
    } else if (event.kind === "probed" && step.probe) {
      step.probe.seen = log.comms.get(step.call.comm)?.peers[event.source] ?? null;
    } else if (event.kind === "await") {
      const operations = event.ops.map((op) => log.operations.get(op) ?? null);
      step.awaits = { operations, indices: [...operations.keys()], any: event.any };
      step.isPoll = event.poll;
    } else if (event.kind === "arguments" && step.awaits && Array.isArray(event.values.indices)) {
      step.awaits.indices = event.values.indices;
    } else if (event.kind === "cancelled") {
      step.withdraws = log.operations.get(event.op);
    } else if ((event.kind === "complete" && !event.cancelled) || event.kind === "finished") {
      const operation = log.operations.get(event.op);
      if (operation) step.completes.push(operation);
    } else if (event.kind === "leave") {
      step.hasReturned = true;
      step.tapeAfter = log.tape;
    }
    const isKept = step.starts.length > 0 || step.probe || step.awaits || step.withdraws;
    if (!isKept || log.steps.at(-1) === step) return;
    log.steps.push(step);
    this.isCut = ++this.size >= MAX_STEPS;
  }

  /** Without buffering, the tracer puts a barrier before each blocking collective. */
  private needsOf({ lane, flow, root, sources, blocking }: EventOf<"collective">, comm: Comm): readonly number[] {
    const { members, peers } = comm;
    if (flow === "all" || (this.unbuffered && blocking)) return peers;
    if (flow === "prefix") return members.slice(0, members.indexOf(lane));
    if (flow === "neighbours") return (sources ?? []).flatMap((source) => members[source] ?? []);
    if (root === undefined) return [];
    if (flow === "from-root") return root < 0 ? [] : [peers[root]];
    return flow === "to-root" && (root === ROOT_PEER || peers[root] === lane) ? peers : [];
  }

  private addComm(log: RankLog, { handle, parent, key, members, remote }: EventOf<"comm">): void {
    // The two sides of an intercommunicator may have different parents.
    const origin = remote ? [...members, ...remote].sort().join() : log.comms.get(parent)?.id;
    log.comms.set(handle, { id: `${origin}/${key}`, members, peers: remote ?? members, collectives: 0 });
  }
}
