// Recovery from a rank's failure, following the User-Level Failure Mitigation (ULFM) proposal.
import { ANY } from "../../trace/events";
import type { EngineError } from "../engine";
import type { ContextIds } from "./cid/context-ids";
import type { CollectiveRunner, CollectiveScope } from "./collectives/runner";
import type { EmbeddedContext } from "./context";
import { mix } from "./hash";
import type { Operation } from "./operation";
import { failContext, failedFrom, procFailed, REVOKED, revoked } from "./shared/faults";
import type { Memory } from "./shared/memory";
import type { Transport } from "./transport";

const FLAGS_TAG = -4;

export class Recovery {
  constructor(
    private readonly memory: Memory,
    private readonly transport: Transport,
    private readonly ids: ContextIds,
    private readonly runner: CollectiveRunner,
  ) {}

  /** Also acknowledges them: wildcard receives on the context then wait for the other ranks. */
  failedRanks(context: EmbeddedContext): number[] {
    const failed = context.peers.flatMap((worldRank, rank) => (this.memory.isDead(worldRank) ? [rank] : []));
    context.acknowledged = failed.length;
    return failed;
  }

  revoke(context: EmbeddedContext): void {
    failContext(this.memory, this.ids.lookUp(context.id), REVOKED);
  }

  revocation(context: EmbeddedContext): EngineError | null {
    return failedFrom(this.memory, this.ids.lookUp(context.id)) === REVOKED ? revoked() : null;
  }

  agree(context: EmbeddedContext, flag: boolean): boolean {
    return this.exchangeFlags(context, flag).all;
  }

  /**
   * Every member sends its flag to every other. Ranks die only on entering a call, so each has sent all of its flags
   * or none, and the survivors all hear from the same ones.
   */
  exchangeFlags(
    context: EmbeddedContext,
    flag: boolean,
  ): { scope: CollectiveScope; survivors: number[]; all: boolean } {
    const peers = context.everyone;
    const epoch = mix(this.ids.lookUp(context.id), context.nextRecovery());
    const me = peers.indexOf(this.transport.rank);
    const scope = { context: 2 * context.id + 1, epoch, tag: FLAGS_TAG, peers, me, position: null };
    let received: Operation[] = [];
    this.runner.run(scope, function* (schedule) {
      schedule.tolerant = true;
      for (let peer = 0; peer < peers.length; peer++) schedule.send(peer, Uint8Array.of(flag ? 1 : 0));
      received = peers.map((_, peer) => schedule.receiveAny(peer));
      yield;
    });
    const counts = (peer: number): boolean => !context.remote || context.remote.includes(peers[peer]);
    return {
      scope,
      survivors: peers.filter((_, peer) => !received[peer].error),
      all: received.every(({ data }, peer) => data?.[0] !== 0 || !counts(peer)),
    };
  }

  /** Why an unmatched operation can never be matched, if it cannot. */
  obstacle(operation: Operation): EngineError | null {
    const { communicator } = operation;
    if (communicator && failedFrom(this.memory, operation.epoch) === REVOKED) return revoked();
    const peer = operation.sending ? operation.to : operation.survivesFailures ? ANY : operation.from;
    if (peer !== ANY) return this.memory.isDead(peer) ? procFailed([peer]) : null;
    const dead = communicator?.peers.filter((rank) => this.memory.isDead(rank)) ?? [];
    return dead.length > (communicator?.acknowledged ?? 0) ? procFailed(dead) : null;
  }

  /** Fails the lane's operations that can no longer finish. */
  sweep(): void {
    for (const operation of this.transport.pending()) {
      const error = this.obstacle(operation);
      if (error && (operation.survives(error) || this.transport.withdraw(operation))) operation.fail(error);
    }
    this.runner.abandonFailed();
  }
}
