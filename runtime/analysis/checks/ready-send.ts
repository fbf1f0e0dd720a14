import { type Lane, rankOf } from "../../trace/lane";
import { partyOf } from "../fault";
import type { FaultLog } from "../merge";
import type { Model } from "../model/model";
import type { Operation } from "../model/types";
import { describeEnvelope } from "../model/waits";
import { formatLane } from "../text";

/** A ready send must come after its receive in the happened-before order, not just by the clock. */
export class ReadySendCheck {
  /** By sender and receiver: the sender at `atNs` knew what the receiver had done by `knownNs`. */
  private readonly known = new Map<string, { atNs: number; knownNs: number }>();

  constructor(
    private readonly model: Model,
    readonly log: FaultLog,
  ) {}

  matched(send: Operation, recv: Operation): void {
    if (this.log.knows(send.call, recv.call) || this.isPostedFirst(send, recv)) return;
    const [sender, receiver] = [formatLane(send.lane), formatLane(recv.lane)];
    this.log.add({
      rule: "ready-send",
      message: `${sender} makes a ready send, but nothing tells it that ${receiver} has posted the receive`,
      parties: [
        partyOf(send.call, `sends ${describeEnvelope(send)}`),
        partyOf(recv.call, "may be posted only after the send"),
      ],
      notes: ["A ready send is correct only if its receive is certain to be posted already, whatever the timing."],
      help: "use send; or post the receive with irecv, and then tell the sender, by a message or a barrier.",
    });
  }

  private isPostedFirst(send: Operation, recv: Operation): boolean {
    const [sentNs, postedNs] = [send.call.enterNs, recv.call.enterNs];
    if (postedNs > sentNs) return false;
    // Threads can order themselves through shared memory, which the trace does not show.
    if (this.hasThreads(send.lane) || this.hasThreads(recv.lane)) return true;
    const pair = `${send.lane}:${recv.lane}`;
    const last = this.known.get(pair);
    if (last && last.atNs <= sentNs && last.knownNs >= postedNs) return true;
    const knownNs = this.model.causality.knownTime(recv.lane, postedNs, send.lane, sentNs);
    if (knownNs === null) return false;
    this.known.set(pair, { atNs: sentNs, knownNs: knownNs === "unknown" ? this.model.causality.forgottenNs : knownNs });
    return true;
  }

  private hasThreads(lane: Lane): boolean {
    return this.model.lanesOf(rankOf(lane)).length > 1;
  }
}
