import type { Recorder } from "../../../trace/recorder";
import type { EngineError } from "../../engine";
import { Operation, type Owner } from "../operation";
import type { Progress } from "../progress";
import type { EmbeddedShortPath } from "../short-path";
import type { Throttle } from "../throttle";
import type { Transport } from "../transport";

/** Each `yield` waits for everything that the algorithm has started. */
export type Steps = Generator<void, void, void>;

export type Algorithm = (schedule: Schedule) => Steps;

/** Where one collective's messages travel. Nothing else uses the same context, epoch and tag between two ranks. */
export interface Route {
  readonly context: number;
  readonly epoch: number;
  readonly tag: number;
  /** World ranks, by the index that the algorithm uses. */
  readonly peers: readonly number[];
  /** This rank's index, or -1 where `peers` is a remote group. */
  readonly me: number;
}

export interface Link {
  readonly transport: Transport;
  readonly progress: Progress;
  readonly recorder: Recorder;
  readonly throttle: Throttle;
  readonly path: EmbeddedShortPath | undefined;
  readonly eagerLimit: number;
  /** Prefer algorithms in which no rank passes on another's data, so that a halted rank holds up nobody. */
  readonly direct: boolean;
}

/** Runs one algorithm on one rank, a step whenever the messages of the step before are through. */
export class Schedule implements Owner {
  readonly size: number;
  readonly me: number;
  /** Whether a peer's death is an outcome, to be read from the receive's `error`, and not the end. */
  tolerant = false;
  /** Its caller advances it, and a receive may wait. All sends must be buffered, and come first in their steps. */
  blocking = false;

  private steps: Steps | null = null;
  private readonly started: Operation[] = [];
  private outstanding = 0;
  private advancing = false;

  constructor(
    readonly link: Link,
    readonly route: Route,
    private readonly algorithm: Algorithm,
    private readonly onEnd: (error: EngineError | null) => void,
  ) {
    this.size = route.peers.length;
    this.me = route.me;
  }

  /** True when that has ended it. One that has ended well can start again. */
  start(): boolean {
    this.steps = this.algorithm(this);
    return this.advance();
  }

  /** `slot` tells apart messages between one pair of ranks whose order the two see differently. */
  send(peer: number, payload: Uint8Array, slot = 0): void {
    const { route } = this;
    const { transport, eagerLimit, path } = this.link;
    const to = route.peers[peer];
    const buffered = payload.length <= eagerLimit;
    if (buffered && path?.sendPart(route, (route.epoch + slot) | 0, to, payload)) return;
    transport.send(this.operation(true, transport.rank, to, slot), 0, payload, buffered, -1);
  }

  receive(peer: number, into: Uint8Array, slot = 0): void {
    const { route } = this;
    const { transport, path } = this.link;
    const from = route.peers[peer];
    const outcome = path?.receivePart(route, (route.epoch + slot) | 0, from, into, this.blocking) ?? null;
    if (outcome === into.length) return;
    const receive = this.operation(false, from, transport.rank, slot);
    receive.into = into;
    if (outcome === null) transport.receive(receive);
    else if (outcome < 0) transport.adopt(receive, ~outcome);
    // Else the message was too short, and the receive stays outstanding.
  }

  /** Any length is right, and the message is the result's `data`. */
  receiveAny(peer: number): Operation {
    const { transport } = this.link;
    const receive = this.operation(false, this.route.peers[peer], transport.rank, 0);
    transport.receive(receive);
    return receive;
  }

  finished(operation: Operation): void {
    // A dead receiver is no reason to stop sending to the others.
    if (operation.error && !operation.sending && !this.tolerant) {
      this.abandon(operation.error);
      return;
    }
    // The ranks disagree on a length. This one never goes on, and the checks say why.
    if (!operation.error && operation.into && operation.bytes !== operation.into.length) return;
    if (--this.outstanding === 0 && !this.advancing && !this.blocking) this.link.progress.due.push(this);
  }

  /** True when it has ended. */
  advance(): boolean {
    this.advancing = true;
    while (this.steps && this.outstanding === 0) {
      this.started.length = 0;
      if (this.steps.next().done && this.outstanding === 0 && this.steps) {
        this.steps = null;
        this.onEnd(null);
      }
    }
    this.advancing = false;
    if (this.link.progress.faulty && this.steps) this.link.progress.recheckFaults();
    return this.steps === null;
  }

  abandon(error: EngineError): void {
    if (!this.steps) return;
    this.steps = null;
    for (const operation of this.started) {
      // What is already matched must not be written to a buffer that the program owns again.
      if (!operation.sending && !this.link.transport.withdraw(operation) && !operation.done) operation.into = null;
    }
    this.onEnd(error);
  }

  private operation(sending: boolean, from: number, to: number, slot: number): Operation {
    const { context, epoch, tag } = this.route;
    const operation = new Operation(sending, context, (epoch + slot) | 0, from, to, tag, -1);
    operation.owner = this;
    this.outstanding++;
    this.started.push(operation);
    return operation;
  }
}
