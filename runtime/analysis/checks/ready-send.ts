import { type Lane, rankOf } from "../../trace/lane";
import { type Fault, partyOf } from "../fault";
import type { FaultLog } from "../merge";
import type { Model } from "../model/model";
import type { Snapshot } from "../model/snapshot";
import type { Operation } from "../model/types";
import { describeEnvelope, waitOf } from "../model/waits";
import { formatLane } from "../text";
import type { Check } from "./check";

/** A ready send must come after its receive in the happened-before order, not just by the clock. */
export class ReadySendCheck implements Check {
  /** By sender and receiver: the sender at `atNs` knew what the receiver had done by `knownNs`. */
  private readonly known = new Map<string, { atNs: number; knownNs: number }>();

  constructor(
    private readonly model: Model,
    readonly log: FaultLog,
  ) {}

  matched(send: Operation, recv: Operation): void {
    if (send.mode !== "ready" || this.log.knows(send.call, recv.call)) return;
    if (!this.isPostedFirst(send, recv)) this.log.add(readySend(send, recv));
  }

  /** Of a job that is stuck: the ready sends that block because their receives are not posted. */
  blocked(snapshot: Snapshot): Operation[] {
    const needs = snapshot.lanes.flatMap(({ lane }) => waitOf(snapshot, lane)?.needs ?? []);
    return needs.flatMap(({ operation }) => (operation?.mode === "ready" ? operation : []));
  }

  private isPostedFirst(send: Operation, recv: Operation): boolean {
    const [sentNs, postedNs] = [send.call.enterNs, recv.call.enterNs];
    if (postedNs > sentNs) return false;
    if (this.hasThreads(send.lane) || this.hasThreads(recv.lane)) {
      this.model.limits.add(
        "Ready sends of ranks with threads are judged by the clock: threads can order themselves through shared memory, which a trace does not show.",
      );
      return true;
    }
    const pair = `${send.lane}:${recv.lane}`;
    const last = this.known.get(pair);
    if (last && last.atNs <= sentNs && last.knownNs >= postedNs) return true;
    const knownNs = this.model.causality.knownTime(recv.lane, postedNs, send.lane, sentNs);
    if (knownNs === null) return false;
    if (knownNs === "unknown")
      this.model.unchecked.add(
        "ready sends whose receives were posted very long before; `rankscope analyze` on a saved trace checks them",
      );
    this.known.set(pair, { atNs: sentNs, knownNs: knownNs === "unknown" ? this.model.causality.forgottenNs : knownNs });
    return true;
  }

  private hasThreads(lane: Lane): boolean {
    return this.model.lanesOf(rankOf(lane)).length > 1;
  }
}

export function readySend(send: Operation, recv: Operation | null): Fault {
  const [sender, receiver] = [formatLane(send.lane), formatLane(recv?.lane ?? send.worldPeer)];
  const sending = partyOf(send.call, `sends ${describeEnvelope(send)}`);
  return {
    rule: "ready-send",
    message: `${sender} makes a ready send, but nothing tells it that ${receiver} has posted the receive`,
    parties: recv ? [sending, partyOf(recv.call, "may be posted only after the send")] : [sending],
    notes: ["A ready send is correct only if its receive is certain to be posted already, whatever the timing."],
    help: "use {MPI_Send}; or post the receive with {MPI_Irecv}, and then tell the sender, by a message or a barrier.",
    // One missing handshake exposes all the ready sends of a rank.
    cause: `lane ${send.lane}`,
  };
}
