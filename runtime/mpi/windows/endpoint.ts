// One rank's end of the traffic of a window, or of a file's shared pointer.
import { EngineError, type Transfer } from "../../engine/engine";
import type { Channel, WindowEngine } from "../../engine/windows";
import type { CommState } from "../communicators/comm-state";
import { run } from "../core/run";
import { finish } from "../point-to-point/transfers";
import { decode, encode, type Message, type TargetRequest } from "./protocol";
import { Target } from "./target";

/** A batch goes out once it has this many requests or bytes. Before that, only a call that completes it sends it. */
const BATCH_REQUESTS = 1024;
const BATCH_BYTES = 1 << 16;

/** Gets the bytes that a request has fetched. */
export type Receiver = (fetched: Uint8Array) => void;

/** The requests to one target. */
class Outbox {
  requests: TargetRequest[] = [];
  bytes = 0;
  receivers: Receiver[] = [];
  /** The receivers of each batch that has not been answered. */
  readonly unanswered: Receiver[][] = [];
}

export function windowEngine(): WindowEngine {
  return run.engine.windows as WindowEngine;
}

/** What the engine can wait for or test. */
export function transferFor(isDone: () => boolean): Transfer {
  return {
    get done(): boolean {
      return isDone();
    },
    ...{ cancelled: false, error: null, data: null, kind: -1, source: -1, tag: -1, bytes: 0 },
  };
}

export class Endpoint {
  readonly target: Target;
  /** By target: its calls of MPI_Win_post that no MPI_Win_start has taken yet. */
  readonly posts = new Map<number, number>();

  private readonly channel: Channel;
  /** By target, while it has requests that are unsent or unanswered. */
  private readonly outboxes = new Map<number, Outbox>();

  /** `comm` is the window's or the file's own. Nobody may send before all of its members have come here. */
  constructor(
    private readonly comm: CommState,
    memory: Uint8Array,
    written: (start: number, length: number) => void = () => {},
  ) {
    const engine = windowEngine();
    this.target = new Target(comm.handle, memory, {
      members: comm.context.members,
      send: (origin, message) => this.send(origin, message),
      settle: (contest) => engine.settle(contest),
      written,
    });
    this.channel = engine.open(comm.context, (source, bytes) => this.receive(source, decode(bytes)));
  }

  /** `receiver` is for a request that fetches. */
  request(target: number, request: TargetRequest, receiver?: Receiver): void {
    let outbox = this.outboxes.get(target);
    if (!outbox) {
      outbox = new Outbox();
      this.outboxes.set(target, outbox);
    }
    outbox.requests.push(request);
    outbox.bytes += request.bytes;
    if (receiver) outbox.receivers.push(receiver);
    if (outbox.requests.length >= BATCH_REQUESTS || outbox.bytes >= BATCH_BYTES) this.dispatch(target);
  }

  /** Sends the requests that have been gathered for the target. */
  dispatch(target: number): void {
    const outbox = this.outboxes.get(target);
    if (!outbox || outbox.requests.length === 0) return;
    const { requests, receivers } = outbox;
    outbox.unanswered.push(receivers);
    outbox.requests = [];
    outbox.receivers = [];
    outbox.bytes = 0;
    this.send(target, { kind: "batch", requests });
  }

  /** Waits until the target, or without one every target, has served all of this rank's requests. */
  flush(target?: number): void {
    const targets = target === undefined ? [...this.outboxes.keys()] : [target];
    for (const rank of targets) this.dispatch(rank);
    // A rank that only ever accesses its own window must still serve the others.
    windowEngine().poll();
    for (const rank of targets) this.until(() => !this.outboxes.has(rank));
  }

  /** Serves other ranks until the condition holds. Throws if a member has been killed by then. */
  until(condition: () => boolean): void {
    const { recovery } = run.engine;
    if (!recovery || run.host.settings.failures.length === 0) {
      finish(transferFor(condition));
      return;
    }
    finish(transferFor(() => condition() || recovery.failedRanks(this.comm.context).length > 0));
    if (!condition()) throw new EngineError("MPI_ERR_PROC_FAILED", "a member of the window or file has failed");
  }

  send(dest: number, message: Message): void {
    this.channel.send(dest, encode(message));
  }

  close(): void {
    this.channel.close();
  }

  private receive(source: number, message: Message): void {
    if (message.kind === "batch") {
      this.target.receive(source, message.requests);
    } else if (message.kind === "posted") {
      this.posts.set(source, (this.posts.get(source) ?? 0) + 1);
    } else {
      const outbox = this.outboxes.get(source) as Outbox;
      for (const [i, receiver] of (outbox.unanswered.shift() as Receiver[]).entries()) receiver(message.fetched[i]);
      if (outbox.unanswered.length === 0 && outbox.requests.length === 0) this.outboxes.delete(source);
    }
  }
}
