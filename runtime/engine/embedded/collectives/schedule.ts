import type { Recorder } from "../../../trace/recorder";
import type { EngineError } from "../../engine";
import { Operation, type Owner } from "../operation";
import type { Progress } from "../progress";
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

  /** True when that has ended it. */
  start(): boolean {
    this.steps = this.algorithm(this);
    this.advance();
    return this.steps === null;
  }

  /** `slot` tells apart messages between one pair of ranks whose order the two see differently. */
  send(peer: number, payload: Uint8Array, slot = 0): void {
    const { transport, eagerLimit } = this.link;
    const send = this.operation(true, transport.rank, this.route.peers[peer], slot);
    transport.send(send, 0, payload, payload.length <= eagerLimit, -1);
  }

  /** With no buffer, any length is right, and the message is the result's `data`. */
  receive(peer: number, into: Uint8Array | null, slot = 0): Operation {
    const { transport } = this.link;
    const receive = this.operation(false, this.route.peers[peer], transport.rank, slot);
    receive.into = into;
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
    if (--this.outstanding === 0 && !this.advancing) this.link.progress.due.push(this);
  }

  advance(): void {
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
