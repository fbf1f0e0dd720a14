// What the search wants to know of one run, besides its choices and findings.
import { SENT_CHECKSUM } from "../engine/embedded/choices/checksums";
import { hashOf } from "../engine/embedded/choices/resources";
import { mix } from "../engine/embedded/hash";
import type { EnterEvent, EventOf, Site, TraceEvent } from "../trace/events";
import type { Lane } from "../trace/lane";
import { siteKey } from "../trace/sites";

/** A nonblocking operation that receives. */
export interface PendingReceive {
  lane: Lane;
  op: number;
  call: EnterEvent;
  /** How many polls for it have failed, not counting repeats. */
  failedPolls: number;
}

export class RunFacts {
  calls = 0;
  /** Sent and printed. */
  bytes = 0;
  /** Whether buffering can matter: a standard send, or a collective that need not synchronise. */
  mayBuffer = false;
  /** Whether one of those was too large to be buffered. */
  hasLargeMessage = false;
  hasThreads = false;
  /** Whether it waits for, or tests, any of several requests. */
  choosesRequests = false;
  /** Whether threads may have created communicators at the same time, and whether a communicator was revoked. */
  createsInThreads = false;
  revokes = false;
  /** The lanes that were found to poll for what cannot come. */
  pollsForEver: readonly Lane[] = [];
  /** The calls of MPI_Cancel on sends. */
  readonly sendCancels: EnterEvent[] = [];
  readonly receives = new Map<string, PendingReceive>();
  /** For each lane, in a run with checksums: what each call sent. */
  readonly sent = new Map<Lane, { call: EnterEvent; checksum: number }[]>();

  private readonly current = new Map<Lane, EnterEvent>();
  private readonly nonblockingSends = new Set<string>();
  private readonly polling = new Set<Lane>();
  private matchHash = 0;
  private readonly orderHashes = new Map<Lane, number>();

  constructor(private readonly eagerLimit: number) {}

  get lanes(): Lane[] {
    return [...this.current.keys()];
  }

  /** Equal for runs that match the same messages and complete the same requests in the same order. */
  get matches(): number {
    return [...this.orderHashes].reduce((sum, [lane, hash]) => (sum + mix(hash, lane)) | 0, this.matchHash);
  }

  /** Equal for runs that start nonblocking receives at the same sites, and poll the same ones in vain. */
  get receiveSites(): number[] {
    const bySite = new Map<Site | null, boolean>();
    for (const { call, failedPolls } of this.receives.values())
      bySite.set(call.site, bySite.get(call.site) || failedPolls > 0);
    return [...bySite].map(([site, polled]) => mix(hashOf(siteKey(site)), Number(polled)));
  }

  apply(event: TraceEvent): void {
    const { lane } = event;
    if (event.kind === "enter") {
      this.calls++;
      this.current.set(lane, event);
      this.polling.delete(lane);
    } else if (event.kind === "send") {
      const isStandard = event.mode === "standard" && event.dest >= 0;
      this.addPayload(event.bytes, isStandard);
      if (!event.blocking) this.nonblockingSends.add(`${lane} ${event.op}`);
    } else if (event.kind === "collective") {
      this.addPayload(event.bytes, event.flow !== "all");
      if (!event.blocking && event.recv) this.addReceive(lane, event.op);
    } else if (event.kind === "recv") {
      if (!event.blocking) this.addReceive(lane, event.op);
    } else if (event.kind === "match") {
      const { recvLane, recvOp, sendLane, sendOp } = event;
      this.matchHash = (this.matchHash + mix(mix(mix(recvLane, recvOp), sendLane), sendOp)) | 0;
    } else if (event.kind === "complete") {
      this.addToOrder(lane, event.cancelled ? ~event.op : event.op);
      if (this.polling.has(lane)) this.countPoll(lane, [event.op], -1);
    } else if (event.kind === "probed") {
      this.addToOrder(lane, event.source);
    } else if (event.kind === "grant") {
      this.addToOrder(~lane, event.origin);
    } else if (event.kind !== "leave") {
      this.applyRare(event);
    }
  }

  private applyRare(event: TraceEvent): void {
    const { lane } = event;
    const call = this.current.get(lane) as EnterEvent;
    this.choosesRequests ||= event.kind === "await" && event.any;
    if (event.kind === "output") this.bytes += event.text.length;
    else if (event.kind === "transfer" && fillsLater(event)) this.addReceive(lane, event.op);
    else if (event.kind === "spawn") this.hasThreads = true;
    else if (event.kind === "comm") this.createsInThreads ||= this.hasThreads;
    else if (event.kind === "end") this.pollsForEver = event.polling;
    else if (event.kind === "revoke") this.revokes = true;
    else if (event.kind === "abandoned") this.receives.delete(`${lane} ${event.op}`);
    else if (event.kind === "cancel" && this.nonblockingSends.has(`${lane} ${event.op}`)) this.sendCancels.push(call);
    else if (event.kind === "await" && event.poll) this.countPoll(lane, event.ops, 1);
    else if (event.kind === "arguments" && SENT_CHECKSUM in event.values) {
      const sent = this.sent.get(lane) ?? [];
      sent.push({ call, checksum: event.values[SENT_CHECKSUM] as number });
      this.sent.set(lane, sent);
    }
  }

  /** A poll counts as failed until it completes the operation. */
  private countPoll(lane: Lane, ops: readonly number[], change: 1 | -1): void {
    this.polling.add(lane);
    for (const op of ops) {
      const receive = this.receives.get(`${lane} ${op}`);
      if (receive) receive.failedPolls += change;
    }
  }

  private addPayload(bytes: number, mayBuffer: boolean): void {
    this.bytes += bytes;
    this.mayBuffer ||= mayBuffer;
    this.hasLargeMessage ||= mayBuffer && bytes > this.eagerLimit;
  }

  private addReceive(lane: Lane, op: number): void {
    this.receives.set(`${lane} ${op}`, { lane, op, call: this.current.get(lane) as EnterEvent, failedPolls: 0 });
  }

  private addToOrder(lane: Lane, value: number): void {
    this.orderHashes.set(lane, mix(this.orderHashes.get(lane) ?? 0, value));
  }
}

/** A one-sided call that fetches, or a nonblocking read of a file. */
function fillsLater(transfer: EventOf<"transfer">): boolean {
  if (transfer.what === "file-read") return !transfer.blocking;
  return transfer.what === "get" || ("fetches" in transfer && transfer.fetches === true);
}
