import type { Collective } from "../../collective";
import type { EngineError } from "../../engine";
import type { EmbeddedContext } from "../context";
import { mix } from "../hash";
import { Operation } from "../operation";
import { doom, doomedFrom, procFailed, REVOKED, revoked } from "../shared/faults";
import type { Memory } from "../shared/memory";
import { algorithmFor, barrier } from "./algorithms";
import { type Algorithm, type Link, type Route, Schedule, type Steps } from "./schedule";

/** A route, and what it has in common with others for when a member dies. */
export interface CollectiveScope extends Route {
  /** The communicator's epoch and the collective's place in its order; no fate is shared where this is null. */
  readonly fate: { readonly epoch: number; readonly sequence: number; readonly ownerEpoch: number | null } | null;
}

/** These make every member wait for every other by themselves. */
const SYNCHRONISING = new Set<Collective["kind"]>(["barrier", "allreduce", "allgather", "alltoall", "reduce-scatter"]);

/** Starts collectives, and ends the ones that a death or a revocation has doomed. */
export class CollectiveRunner {
  private readonly running = new Map<Schedule, CollectiveScope>();

  constructor(
    private readonly memory: Memory,
    private readonly link: Link,
    private readonly synchronise: boolean,
  ) {}

  /** The scope of the context's next collective. Members whose fingerprints differ never meet there. */
  nextVenue(context: EmbeddedContext, epoch: number, fingerprint: number): CollectiveScope {
    const sequence = context.nextCollective();
    return {
      context: 2 * context.id + 1,
      epoch: mix(epoch, fingerprint),
      tag: sequence,
      peers: context.peers,
      me: context.remote ? -1 : context.rank,
      fate: { epoch, sequence, ownerEpoch: context.ownerEpoch },
    };
  }

  /** The same scope for other ranks, or for another purpose. */
  among(scope: CollectiveScope, peers: readonly number[], purpose: number): CollectiveScope {
    return { ...scope, epoch: mix(scope.epoch, purpose), peers, me: peers.indexOf(this.link.transport.rank) };
  }

  start(context: EmbeddedContext, scope: CollectiveScope, call: Collective): Operation {
    const algorithm = (schedule: Schedule): Steps => algorithmFor(schedule, context.rank, call);
    if (!this.synchronise || (!context.remote && SYNCHRONISING.has(call.kind))) return this.launch(scope, algorithm);
    // The barrier runs beside the data, not before it, so that a rank has done its whole part on entering.
    return this.launchAll([
      [this.among(scope, context.everyone, 0), barrier],
      [scope, algorithm],
    ]);
  }

  /** Runs an algorithm to its end. */
  run(scope: CollectiveScope, algorithm: Algorithm): void {
    const whole = this.launch(scope, algorithm);
    while (!whole.done) this.link.progress.turn();
    if (whole.error) throw whole.error;
  }

  abandonDoomed(): void {
    for (const [schedule, scope] of this.running) {
      const error = this.doomOf(scope);
      if (error) schedule.abandon(error);
    }
  }

  launch(scope: CollectiveScope, algorithm: Algorithm): Operation {
    return this.launchAll([[scope, algorithm]]);
  }

  private launchAll(parts: [CollectiveScope, Algorithm][]): Operation {
    const whole = new Operation(false, 0, 0, 0, 0, 0, -1);
    whole.error = this.link.progress.faulty ? this.doomOf(parts[0][0]) : null;
    whole.done = whole.error !== null;
    let unfinished = parts.length;
    for (const [scope, algorithm] of whole.done ? [] : parts) {
      const schedule: Schedule = new Schedule(this.link, scope, (error) => {
        this.running.delete(schedule);
        // Others may be waiting for what this rank will now never send.
        if (error && scope.fate) doom(this.memory, scope.fate.epoch, scope.fate.sequence);
        whole.error ??= error;
        if (--unfinished === 0) whole.finish();
      });
      this.running.set(schedule, scope);
      schedule.start(algorithm(schedule));
    }
    return whole;
  }

  private doomOf({ fate, peers }: CollectiveScope): EngineError | null {
    if (!fate) return null;
    const from = doomedFrom(this.memory, fate.epoch);
    if (from === REVOKED || (fate.ownerEpoch !== null && doomedFrom(this.memory, fate.ownerEpoch) === REVOKED))
      return revoked();
    if (from > fate.sequence) return null;
    const dead = (ranks: readonly number[]): number[] => ranks.filter((rank) => this.memory.isDead(rank));
    const among = dead(peers);
    return procFailed(among.length > 0 ? among : dead(Array.from({ length: this.memory.ranks }, (_, rank) => rank)));
  }
}
