// What must come before an event of one rank, whatever the ranks' clocks say.
import { type LiveCollective, type LiveOperation, NEVER } from "../../analysis/model/live";
import type { Model } from "../../analysis/model/model";
import { isTruncationError } from "../../analysis/model/operations";
import { dataSources, detaches } from "../../analysis/model/waits";
import { NULL_PEER } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { flipTag } from "../../trace/rank-notes";
import { TraceError } from "../../trace/records";
import { type Matcher, statusEnvelope } from "./matcher";
import { isRankNote, type RankEvent } from "./rank-events";

export class Causes {
  constructor(
    private readonly model: Model,
    private readonly matcher: Matcher,
  ) {}

  /** A rank that has yet to do something that caused this event. On the way it makes the matches that the event shows. */
  obstacleTo(event: RankEvent): number | undefined {
    const obstacle = this.messageObstacle(event);
    if (obstacle !== undefined || isRankNote(event) || event.kind === "match") return obstacle;
    return this.model.windows.causeOf(event);
  }

  private messageObstacle(event: RankEvent): number | undefined {
    const { model, matcher } = this;
    const lane = model.laneOf(event.lane);
    const { call } = lane;
    switch (event.kind) {
      case "match": {
        const recv = lane.operations.get(event.recvOp);
        if (recv?.kind !== "recv") throw new TraceError(`rank ${event.lane} matches a receive that it has not posted`);
        return matcher.received(recv, { from: event.sendLane, tag: flipTag(event.sendOp) });
      }
      case "received": {
        const recv = model.operations.find(lane, event.op);
        return recv && matcher.received(recv, statusEnvelope(recv, event));
      }
      case "probed": {
        const probe = call?.started.at(-1);
        if (probe?.kind !== "probe" || event.source < 0) return undefined;
        return matcher.probed(probe.comm, rankOf(event.lane), statusEnvelope(probe, event));
      }
      case "error": {
        // A library that refuses a message as too long may give no status for it.
        const receives = isTruncationError(event) ? (call?.awaited.filter(({ kind }) => kind === "recv") ?? []) : [];
        if (receives.length === 1) return matcher.receivedSome(receives[0]);
        if (receives.length > 1) matcher.decide(rankOf(event.lane));
        return undefined;
      }
      case "finished":
      case "complete": {
        const operation =
          event.kind === "complete" && event.cancelled ? undefined : model.operations.find(lane, event.op);
        return operation && !call?.extras?.error ? this.holdsUp(operation) : undefined;
      }
      case "comm":
      case "leave":
        if (!call || call.extras?.error) return undefined;
        for (const operation of call.awaited) {
          const isDetached = !model.isTraced && detaches(call) && !operation.partner && operation.peer !== NULL_PEER;
          const rank = isDetached ? operation.worldPeer : operation.blocking ? this.holdsUp(operation) : undefined;
          if (rank !== undefined) return rank;
        }
    }
    return undefined;
  }

  /** A rank that must do something before the operation can be over. A receive's own rank records its match. */
  private holdsUp(operation: LiveOperation): number | undefined {
    const { kind, collective, buffered, partner, peer, cancelled, completedNs } = operation;
    if (collective) return this.absentee(operation, collective);
    const isHeld =
      kind === "send" && !buffered && !partner && !cancelled && peer !== NULL_PEER && completedNs === NEVER;
    return isHeld ? this.matcher.taken(operation) : undefined;
  }

  private absentee(part: LiveOperation, collective: LiveCollective): number | undefined {
    const { members, parts, byRank, remoteLeader, counterpart } = collective;
    if (parts.length < members.length) {
      const synchronises = !this.model.isTraced && this.model.header.settings.buffering === "none" && !part.comm.of;
      const candidates = part.arguments?.flow === "from-root" && part.worldPeer >= 0 ? [part.worldPeer] : members;
      const absent = (synchronises ? members : dataSources(part, candidates)).find((rank) => !byRank.has(rank));
      if (absent !== undefined) return absent;
    }
    return counterpart ? counterpart.members.find((rank) => !counterpart.byRank.has(rank)) : remoteLeader;
  }
}
