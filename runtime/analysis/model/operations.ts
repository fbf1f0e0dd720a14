// The life of operations: started, matched, completed, and then forgotten.
import {
  type Amounts,
  ANY,
  type EventOf,
  NULL_PEER,
  ROOT_PEER,
  TRANSFER_KINDS,
  type TraceEvent,
} from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { BASIC_TYPES } from "./datatypes";
import { KINDS, type OperationKind } from "./kinds";
import { invalidTrace, type LiveLane, LiveOperation, NEVER, NO_BYTES } from "./live";
import { MessageQueues } from "./message-queues";
import type { Model } from "./model";
import type { Call, CollectiveArguments, Communicator, Datatype, Operation } from "./types";

const BASIC_BY_HANDLE = new Map(BASIC_TYPES.map((type) => [type.handle, type]));
const isBasic = (handle: number): boolean => BASIC_BY_HANDLE.has(handle);

export class Operations {
  /** Of a traced program: operations that were cancelled and then freed, so that nobody knows whether they took place. */
  readonly undecided: LiveOperation[] = [];
  private queues: MessageQueues | null = null;
  private count = 0;

  constructor(private readonly model: Model) {}

  /** The unmatched messages. They are indexed only from the first time that this is asked. */
  get messages(): MessageQueues {
    if (this.queues) return this.queues;
    this.queues = new MessageQueues();
    for (const open of this.model.openOperations()) {
      if (open.kind === "send" && !open.partner && !open.cancelled) this.queues.add(open);
    }
    return this.queues;
  }

  /** Takes the notes that start or change an operation. */
  apply(lane: LiveLane, event: TraceEvent): void {
    switch (event.kind) {
      case "root":
        this.learnRoot(lane, event.root);
        break;
      case "transfer":
        this.transfer(lane, event);
        break;
      case "probe":
        this.probe(lane, event);
        break;
      case "probed":
        this.probed(lane, event);
        break;
      case "mrecv":
        this.mrecv(lane, event);
        break;
      case "awaited":
      case "finished":
      case "cancel":
      case "cancelled":
      case "abandoned":
      case "buffer-conflict": {
        const operation = this.find(lane, event.op);
        if (!operation) break;
        if (event.kind === "cancel") {
          operation.cancelledBy = lane.call;
        } else if (event.kind === "awaited") {
          operation.isAwaited = true;
        } else if (event.kind === "finished") {
          lane.call?.complete(operation);
          this.model.causality.complete(operation, lane.lane, event.timeNs);
        } else if (event.kind === "cancelled") {
          this.cancel(operation);
        } else if (event.kind === "abandoned") {
          operation.abandoned = true;
          if (this.model.isTraced && operation.cancelledBy && !operation.partner) this.undecided.push(operation);
          this.complete(lane, operation, event.timeNs);
          this.model.listener.abandoned?.(operation, lane.call);
        } else if (!event.byte || contradicts(event.byte, operation.partner)) {
          const other = event.other === undefined ? null : (this.lookUp(lane, event.other) ?? null);
          this.model.listener.conflicted?.(operation, other, lane.call);
        }
      }
    }
  }

  send(lane: LiveLane, event: EventOf<"send">): void {
    if (lane.call && this.model.validation?.message(lane.call, event) === false) return;
    const send = this.create(lane, "send", event.op, event.comm, event.dest, event.blocking);
    send.tag = event.tag;
    send.mode = event.mode;
    send.buffered = event.buffered;
    send.type = this.model.objects.type(lane.rank, event.type);
    send.count = event.count;
    send.bytes = event.bytes;
    send.preview = event.preview;
    this.queues?.add(send);
    this.start(lane, send);
  }

  recv(lane: LiveLane, event: EventOf<"recv">): void {
    if (lane.call && this.model.validation?.message(lane.call, event) === false) return;
    const recv = this.create(lane, "recv", event.op, event.comm, event.source, event.blocking);
    recv.tag = event.tag;
    recv.type = event.type === -1 ? null : this.model.objects.type(lane.rank, event.type);
    recv.count = event.count;
    recv.isByProbe = event.type === -1 && recv.call.name.endsWith("probe");
    this.start(lane, recv);
  }

  private probe(lane: LiveLane, event: EventOf<"probe">): void {
    if (lane.call && this.model.validation?.message(lane.call, event) === false) return;
    const probe = this.create(lane, "probe", -1, event.comm, event.source, true);
    probe.tag = event.tag;
    probe.call.poll = event.poll;
    this.start(lane, probe);
  }

  private probed(lane: LiveLane, { source, tag, timeNs }: EventOf<"probed">): void {
    const probe = lane.call?.started.at(-1);
    if (probe?.kind !== "probe") return;
    const rank = lane.rank;
    const worldSource = probe.comm.views.get(rank)?.peers[source] ?? NULL_PEER;
    probe.partner = this.messages.oldest(probe.comm, worldSource, rank, tag);
    probe.matchedNs = timeNs;
  }

  collective(lane: LiveLane, given: EventOf<"collective">): void {
    if (lane.call && this.model.validation?.collective(lane.call, given) === false) return;
    const { objects, collectives } = this.model;
    const part = this.create(lane, "collective", given.op, given.comm, given.root ?? NULL_PEER, given.blocking);
    const types = this.typesOf(lane.rank, given);
    if (given.group) objects.checkRanks(given.group);
    if (given.sources?.every(Number.isInteger) === false || given.destinations?.every(Number.isInteger) === false) {
      invalidTrace("a collective has an impossible neighbour");
    }
    const amounts = given.send ?? given.recv;
    part.type = (amounts && types.get(amounts.types[0])) ?? null;
    part.count = amounts?.counts[0] ?? 0;
    part.bytes = Number(given.bytes) || 0;
    part.preview = given.preview ?? NO_BYTES;
    part.arguments = given;
    part.types = types;
    lane.lastCollective = part;
    part.collective = collectives.arrive(part, given);
    const bridge = given.bridge && objects.findView(lane.rank, given.bridge.peer);
    if (bridge && given.bridge)
      collectives.bridge(part.collective, bridge, given.bridge.remoteLeader, given.bridge.tag);
    this.start(lane, part);
  }

  private learnRoot({ lastCollective: part }: LiveLane, root: number): void {
    if (!part?.arguments) return;
    part.arguments = { ...part.arguments, root };
    part.peer = root;
    part.worldPeer = part.comm.members[root] ?? specialPeer(root);
  }

  private transfer(lane: LiveLane, event: EventOf<"transfer">): void {
    if (lane.call && this.model.validation?.transfer(lane.call, event) === false) return;
    const kind = TRANSFER_KINDS.includes(event.what) ? event.what : "unknown";
    const transfer = this.create(lane, kind, event.op, event.comm, event.peer ?? NULL_PEER, event.blocking);
    transfer.type = event.type === undefined ? null : this.model.objects.type(lane.rank, event.type);
    transfer.count = Number(event.count) || 0;
    transfer.bytes = Number(event.bytes ?? transfer.count * (transfer.type?.size ?? 0)) || 0;
    transfer.preview = event.preview ?? NO_BYTES;
    this.start(lane, transfer);
  }

  match(event: EventOf<"match">): void {
    const { model } = this;
    const sender = model.laneOf(event.sendLane);
    const receiver = model.laneOf(event.recvLane);
    const send = sender.operations.get(event.sendOp);
    const recv = receiver.operations.get(event.recvOp);
    if (send?.kind !== "send" || recv?.kind !== "recv" || send.partner || recv.partner) {
      invalidTrace("a match names a send or a receive that is not pending");
    }
    send.partner = recv;
    recv.partner = send;
    send.matchedNs = event.timeNs;
    recv.matchedNs = event.timeNs;
    this.queues?.remove(send);
    this.changed(send, sender);
    this.changed(recv, receiver);
    model.history?.messages.push(send.id);
    // On another engine, the match may be known only after the receive has returned.
    if (recv.completedNs !== NEVER && !recv.abandoned) model.causality.complete(recv, recv.lane, recv.completedNs);
    if (send.completedNs !== NEVER && !send.abandoned) model.causality.complete(send, send.lane, send.completedNs);
    this.model.listener.matched?.(send, recv);
  }

  private mrecv(lane: LiveLane, event: EventOf<"mrecv">): void {
    const rank = lane.rank;
    const recv = this.lookUp(lane, event.op);
    if (recv?.kind !== "recv") return;
    if (lane.call && this.model.validation?.checkData(lane.call, event.type, event.count) === false) return;
    recv.type = this.model.objects.type(rank, event.type);
    recv.count = event.count;
    if (isTruncated(recv)) lane.truncated = recv;
    this.changed(recv, lane);
    if (recv.partner) this.model.listener.received?.(recv.partner, recv, lane.call ?? recv.call);
  }

  /** Undefined for an operation that is over and forgotten. */
  find(lane: LiveLane, op: number): LiveOperation | undefined {
    const operation = lane.operations.get(op) ?? this.lookUp(lane, op);
    return operation || op <= lane.lastOp || this.model.isTraced
      ? operation
      : invalidTrace("an operation was never started");
  }

  /** In a traced program, any thread may complete another's request. */
  private lookUp(lane: LiveLane, op: number): LiveOperation | undefined {
    const own = lane.operations.get(op);
    if (own || !this.model.isTraced) return own;
    for (const sibling of this.model.lanesOf(lane.rank)) {
      const operation = sibling.operations.get(op);
      if (operation) return operation;
    }
    return undefined;
  }

  complete(lane: LiveLane, operation: LiveOperation, timeNs: number): void {
    if (operation.completedNs !== NEVER) return;
    const { call } = lane;
    const { history, causality } = this.model;
    operation.completedNs = timeNs;
    if (call && !operation.abandoned && !operation.lost) {
      call.complete(operation);
      causality.complete(operation, lane.lane, timeNs);
    }
    if (call && history) history.operations.completedBy[operation.id] = call.id;
    this.changed(operation, lane);
    this.model.hooks.completed?.(operation);
  }

  cancel(operation: LiveOperation): void {
    operation.cancelled = true;
    if (operation.kind === "send") this.queues?.remove(operation);
    this.changed(operation, this.model.laneOf(operation.lane));
  }

  /** A blocking call's return completes what it started. If it throws, what is unmatched is given up. */
  leave(lane: LiveLane, timeNs: number): void {
    const { call } = lane;
    if (!call) return;
    const error = call.extras?.error;
    if (error && isFailureNotice(call)) for (const operation of call.awaited) operation.lost = true;
    // A tracer records operations before the library has accepted them.
    const isRefused = this.model.isTraced && error !== undefined && !isTruncationError(error);
    const { started } = call;
    for (let i = 0; i < started.length; i++) {
      const operation = started[i];
      if (isRefused && !operation.partner) this.cancel(operation);
      else if (!operation.blocking) continue;
      const isFailedPoll = call.poll && operation.matchedNs === NEVER && operation.peer !== NULL_PEER;
      if (isFailedPoll || (error && !operation.partner)) operation.lost = true;
      this.complete(lane, operation, timeNs);
    }
    if (error) lane.truncated = call.completed.find(isTruncated) ?? lane.truncated;
  }

  private create(
    lane: LiveLane,
    kind: OperationKind,
    op: number,
    handle: number,
    peer: number,
    blocking: boolean,
  ): LiveOperation {
    const call = lane.call ?? invalidTrace("an operation starts outside any call");
    const view = this.model.objects.view(lane.rank, handle);
    // Looking up a name that varies is slow, and nearly all are of these two.
    const traits = kind === "send" ? KINDS.send : kind === "recv" ? KINDS.recv : KINDS[kind];
    const operation = new LiveOperation(this.count++, op, kind, traits, lane.lane, call, view.comm, blocking);
    operation.peer = peer;
    operation.worldPeer = (peer >= 0 ? view.peers[peer] : undefined) ?? specialPeer(peer);
    return operation;
  }

  private start(lane: LiveLane, operation: LiveOperation): void {
    const { call } = operation;
    call.start(operation);
    if (this.model.lanes.length > this.model.ranks) this.model.lifecycle?.communicates(call);
    if (operation.traits.hasId) {
      if (operation.op > lane.lastOp) lane.lastOp = operation.op;
      lane.operations.add(operation);
    }
    this.model.history?.start(operation);
    this.model.hooks.started?.(operation);
    this.model.listener.started?.(operation);
  }

  /** `lane` is nearly always the one that has started it. */
  private changed(operation: LiveOperation, lane: LiveLane): void {
    this.model.history?.update(operation);
    if (operation.completedNs === NEVER) return;
    const { hasId, meets } = operation.traits;
    const awaitsMatch = !operation.partner && !operation.cancelled && operation.peer !== NULL_PEER;
    const awaitsBuffer = operation.type === null && operation.partner !== null;
    const isOver = meets !== "partner" || !(awaitsMatch || awaitsBuffer);
    if (hasId && isOver)
      (operation.lane === lane.lane ? lane : this.model.laneOf(operation.lane)).operations.delete(operation);
  }

  private typesOf(rank: number, { send, recv }: CollectiveArguments): ReadonlyMap<number, Datatype> {
    const sendsBasic = !send || hasOnlyBasicTypes(send);
    if ((!recv || hasOnlyBasicTypes(recv)) && sendsBasic) return BASIC_BY_HANDLE;
    const handles = [...(send?.types ?? []), ...(recv?.types ?? [])];
    return new Map(handles.map((handle) => [handle, this.model.objects.type(rank, handle)]));
  }
}

/** Throws for counts that make no sense. */
function hasOnlyBasicTypes({ counts, types }: Amounts): boolean {
  if (!counts.every(Number.isInteger)) invalidTrace("a collective has an impossible count");
  return types.every(isBasic);
}

function contradicts([at, value]: readonly number[], message: Operation | null): boolean {
  return (message?.preview[at] ?? value) !== value;
}

function specialPeer(peer: number): number {
  const isSpecial = peer === ANY || peer === NULL_PEER || peer === ROOT_PEER;
  return isSpecial ? peer : invalidTrace("an operation names a rank that its communicator does not have");
}

/** Whether the call threw because a rank has died or its communicator is revoked. */
export function isFailureNotice({ extras }: Call): boolean {
  return extras?.error !== undefined && /PROC_FAILED|REVOKED/.test(extras.error.errorClass);
}

export function isTruncated({ kind, partner, type, count }: Operation): boolean {
  return kind === "recv" && partner !== null && type !== null && count >= 0 && partner.bytes > count * type.size;
}

/** Whether MPI_Mprobe has taken this message, and no receive has followed. */
export function isOnlyProbed({ kind, partner }: Operation): boolean {
  return kind === "send" && partner !== null && partner.type === null;
}

/** Whether an error says that a message was too long. MPI_ERR_IN_STATUS stands for that in a wait on several. */
export function isTruncationError({ errorClass }: { errorClass: string }): boolean {
  return errorClass === "MPI_ERR_TRUNCATE" || errorClass === "MPI_ERR_IN_STATUS";
}

/** Whether a receive or a probe accepts this message. */
export function accepts(recv: Operation, send: Operation): boolean {
  return send.worldPeer === rankOf(recv.lane) && acceptsEnvelope(recv, send.comm, rankOf(send.lane), send.tag);
}

/** Whether a receive or a probe accepts a message to its rank from this world rank. */
export function acceptsEnvelope(recv: Operation, comm: Communicator, from: number, tag: number): boolean {
  return recv.comm === comm && (recv.peer === ANY || recv.worldPeer === from) && (recv.tag === ANY || recv.tag === tag);
}
