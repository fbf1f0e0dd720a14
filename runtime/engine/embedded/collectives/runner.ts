import type { Collective } from "../../collective";
import type { EngineError } from "../../engine";
import type { EmbeddedContext } from "../context";
import { mix } from "../hash";
import { Operation } from "../operation";
import { failContext, failedFrom, procFailed, REVOKED, revoked } from "../shared/faults";
import type { Memory } from "../shared/memory";
import { algorithmFor, barrier, longestMessage } from "./algorithms";
import { type Algorithm, type Link, type Route, Schedule, type Steps } from "./schedule";
import { SharedBlocks } from "./shared-blocks";
import { SharedCollective } from "./shared-collective";
import { type SharedLayout, sharedLayoutOf } from "./shared-layouts";

/** A collective's place in its communicator's order. When one fails on a rank, it and all later ones fail everywhere. */
export interface Position {
  readonly epoch: number;
  readonly sequence: number;
  /** Another communicator, whose revocation also ends the collective. */
  readonly ownerEpoch: number | null;
}

export interface CollectiveScope extends Route {
  /** Null for a collective that must finish in spite of failures. */
  readonly position: Position | null;
}

type Method = Algorithm | SharedLayout;
type Running = Schedule | SharedCollective;

/** These make every member wait for every other by themselves. */
const SYNCHRONISING = new Set<Collective["kind"]>(["barrier", "allreduce", "allgather", "alltoall", "reduce-scatter"]);

/** Starts collectives, and ends those that a failure or a revocation keeps from finishing. */
export class CollectiveRunner {
  private readonly running = new Map<Running, CollectiveScope>();
  /** The running ones that no message will advance. */
  private readonly waiting: SharedCollective[] = [];
  private readonly blocks: SharedBlocks;

  constructor(
    private readonly memory: Memory,
    private readonly link: Link,
    private readonly synchronise: boolean,
  ) {
    this.blocks = new SharedBlocks(memory);
  }

  /** The scope of the context's next collective. Members whose fingerprints differ get different ones. */
  nextScope(context: EmbeddedContext, epoch: number, fingerprint: number): CollectiveScope {
    const position = { epoch, sequence: context.nextCollective(), ownerEpoch: context.ownerEpoch };
    return this.scopeAt(context, position, fingerprint);
  }

  /** The same scope for other ranks, or for another purpose. */
  among(scope: CollectiveScope, peers: readonly number[], purpose: number): CollectiveScope {
    return { ...scope, epoch: mix(scope.epoch, purpose), peers, me: peers.indexOf(this.link.transport.rank) };
  }

  start(context: EmbeddedContext, scope: CollectiveScope, call: Collective): Operation {
    const method =
      this.layoutFor(context, call) ?? ((schedule: Schedule): Steps => algorithmFor(schedule, context.rank, call));
    if (!this.synchronise || (!context.remote && SYNCHRONISING.has(call.kind))) return this.launch(scope, method);
    // The barrier runs beside the data, not before it, so that a rank has done its whole part on entering.
    const whole = this.newOperation(scope);
    if (whole.done) return whole;
    let unfinished = 2;
    const onEnd = (error: EngineError | null): void => {
      whole.error ??= error;
      if (--unfinished === 0) whole.finish();
    };
    this.startPart(this.among(scope, context.everyone, 0), barrier, onEnd);
    this.startPart(scope, method, onEnd);
    return whole;
  }

  /** See CollectiveEngine. It runs few functions, since every rank's V8 must warm up each. */
  repeater(context: EmbeddedContext, epoch: number, call: Collective, fingerprint: number): (() => boolean) | null {
    if (this.synchronise && !SYNCHRONISING.has(call.kind)) return null;
    const { link } = this;
    const { progress, transport, path, throttle } = link;
    const layout = this.layoutFor(context, call);
    if (layout ? layout.next : this.synchronise || longestMessage(call) > link.eagerLimit) return null;
    const position = { epoch, sequence: 0, ownerEpoch: null };
    const scope = { ...this.scopeAt(context, position, fingerprint) };
    let failure: EngineError | null = null;
    const onEnd = (error: EngineError | null): void => {
      failure = error;
    };
    const running = layout
      ? new SharedCollective(link, this.blocks, scope, layout, onEnd)
      : new Schedule(link, scope, (schedule) => algorithmFor(schedule, context.rank, call), onEnd);
    if (running instanceof Schedule) running.blocking = true;
    return () => {
      if (progress.faulty || throttle.congested >= 0) return false;
      scope.tag = position.sequence = context.nextCollective();
      for (let done = running.start(); !done; done = running.advance()) {
        if (layout ? path?.awaitNotice() : path?.awaitMatch()) continue;
        progress.turn();
        const error = progress.faulty ? this.failureOf(scope) : null;
        if (error) running.abandon(error);
      }
      if (failure) {
        this.announce(failure, position);
        throw failure;
      }
      // As after any wait: the program may take this as proof that earlier messages have arrived.
      if (transport.hasUnmatched) transport.poll();
      return true;
    };
  }

  launch(scope: CollectiveScope, method: Method): Operation {
    const whole = this.newOperation(scope);
    if (!whole.done) this.startPart(scope, method, (error) => (error ? whole.fail(error) : whole.finish()));
    return whole;
  }

  /** Runs an algorithm to its end. */
  run(scope: CollectiveScope, algorithm: Algorithm): void {
    const error = this.wait(this.launch(scope, algorithm));
    if (error) throw error;
  }

  wait(whole: Operation): EngineError | null {
    while (!whole.done) this.link.progress.turn();
    return whole.error;
  }

  abandonFailed(): void {
    for (const [running, scope] of this.running) {
      const error = this.failureOf(scope);
      if (error) running.abandon(error);
    }
  }

  private scopeAt(context: EmbeddedContext, position: Position, fingerprint: number): CollectiveScope {
    return {
      context: 2 * context.id + 1,
      epoch: mix(position.epoch, fingerprint),
      tag: position.sequence,
      peers: context.peers,
      me: context.remote ? -1 : context.rank,
      position,
    };
  }

  private layoutFor({ remote, rank, peers }: EmbeddedContext, call: Collective): SharedLayout | null {
    if (remote || peers.length === 1) return null;
    const { eagerLimit, direct } = this.link;
    return sharedLayoutOf(call, { me: rank, size: peers.length, eagerLimit, direct });
  }

  /** It is done already if the collective cannot start. */
  private newOperation(scope: CollectiveScope): Operation {
    const whole = new Operation(false, 0, 0, 0, 0, 0, -1);
    const error = this.link.progress.faulty ? this.failureOf(scope) : null;
    if (error) whole.fail(error);
    return whole;
  }

  private startPart(scope: CollectiveScope, method: Method, onEnd: (error: EngineError | null) => void): void {
    const { link } = this;
    const end = (error: EngineError | null): void => {
      this.running.delete(running);
      if (error) this.announce(error, scope.position);
      onEnd(error);
    };
    const running: Running =
      typeof method === "function"
        ? new Schedule(link, scope, method, end)
        : new SharedCollective(link, this.blocks, scope, method, end);
    if (running.start()) return;
    this.running.set(running, scope);
    if (running instanceof Schedule) return;
    this.waiting.push(running);
    link.progress.onCollectives ??= this.advanceWaiting.bind(this);
  }

  private advanceWaiting(): boolean {
    const { waiting } = this;
    let kept = 0;
    for (let i = 0; i < waiting.length; i++) if (!waiting[i].advance()) waiting[kept++] = waiting[i];
    if (kept === waiting.length) return false;
    while (waiting.length > kept) waiting.pop();
    if (kept === 0) this.link.progress.onCollectives = null;
    return true;
  }

  /** Others may be waiting for what this rank will now never send. A revocation they see by themselves. */
  private announce({ errorClass }: EngineError, position: Position | null): void {
    if (position && errorClass !== "MPI_ERR_REVOKED") failContext(this.memory, position.epoch, position.sequence);
  }

  private failureOf({ position, peers }: CollectiveScope): EngineError | null {
    if (!position) return null;
    const { memory } = this;
    const { epoch, sequence, ownerEpoch } = position;
    const from = failedFrom(memory, epoch);
    if (from === REVOKED || (ownerEpoch !== null && failedFrom(memory, ownerEpoch) === REVOKED)) return revoked();
    if (from > sequence) return null;
    const dead = (ranks: readonly number[]): number[] => ranks.filter((rank) => memory.isDead(rank));
    const among = dead(peers);
    return procFailed(among.length > 0 ? among : dead(Array.from({ length: memory.ranks }, (_, rank) => rank)));
  }
}
