import { BASIC_REPRESENTATIONS, BASIC_SIZES } from "../../trace/basic-types";
import { rankOf } from "../../trace/lane";
import { partyOf } from "../fault";
import type { FaultLog } from "../merge";
import { formatAmount } from "../model/datatypes";
import { accepts } from "../model/operations";
import { type Difference, firstDifference } from "../model/signature";
import type { Call, Operation } from "../model/types";
import { describeEnvelope, describeOperation } from "../model/waits";
import { formatLane } from "../text";
import { PAIR_PYTHON_CALLS } from "../wording";
import type { Check } from "./check";

/** A receive's type signature differs from its message's. */
export class TypeMismatchCheck implements Check {
  /** By receiving rank, its first mismatch. */
  private readonly firsts = new Map<number, { recv: Operation; difference: Difference }>();

  constructor(readonly log: FaultLog) {}

  matched(send: Operation, recv: Operation): void {
    this.received(send, recv, recv.call);
  }

  /** `call` gave the receive its buffer. */
  received(send: Operation, recv: Operation, call: Call): void {
    if (send.type === recv.type || !send.type || !recv.type || send.bytes === 0) return;
    const difference = firstDifference(send.type, send.count, recv.type, recv.count);
    if (!difference || this.log.knows(send.call, call) || this.isOutOfStep(send, recv, difference)) return;
    const { element, sent, expected } = difference;
    const isValue = sent === "VALUE" || expected === "VALUE";
    const receiver = partyOf(call, `receives ${formatAmount(recv.type, recv.count)} ${describeEnvelope(recv)}`);
    const say = (basic: string): string => (basic === "VALUE" ? "a value" : basic);
    const notes = isValue
      ? ["A value travels in a serialised form, which only the calls for values read and write."]
      : [
          `The first difference is at element ${element}: ${sent} in the message, ${expected} in the receive.`,
          "MPI converts nothing: a receive must name the same sequence of basic types as the send.",
        ];
    if (
      !isValue &&
      BASIC_SIZES[sent] === BASIC_SIZES[expected] &&
      BASIC_REPRESENTATIONS[sent] === BASIC_REPRESENTATIONS[expected]
    ) {
      notes.push("These two types are stored alike on this system, but need not be on another.");
    }
    const isRaw = sent === "BYTE" || expected === "BYTE";
    const other = "pass the same datatype on both sides.";
    let typescript = "use the same element type on both sides.";
    if (isValue) typescript = "pair sendValue with recvValue, and send with recv.";
    else if (isRaw) typescript = "raw storage counts as BYTE; give it a `type` as well.";
    // mpi4py sends its objects as BYTE.
    const python = isRaw ? `${other} And ${PAIR_PYTHON_CALLS}` : other;
    const wildcard =
      recv.peer < 0 || recv.tag < 0 ? " If the receive was meant for another message, name its source and tag." : "";
    const help = { typescript: typescript + wildcard, python: python + wildcard, other: other + wildcard };
    this.log.add({
      rule: "type-mismatch",
      message: `${formatLane(send.lane)} sends ${say(sent)} where ${formatLane(recv.lane)} receives ${say(expected)}`,
      parties: [partyOf(send.call, `sends ${describeOperation(send)}`), receiver],
      notes,
      help,
      corrupts: [receiver],
      // One array of the wrong type shows in every message that it takes part in, either way.
      cause: `${[send.lane, recv.lane].sort()} ${[sent, expected].sort()}`,
    });
  }

  /** Whether a receive that took a message of the wrong type could have taken this one. */
  wasMeantFor(send: Operation): boolean {
    const first = this.firsts.get(send.worldPeer);
    return first !== undefined && accepts(first.recv, send);
  }

  /** Once a receive has taken another's message, that other one gets the wrong message in turn. */
  private isOutOfStep(send: Operation, recv: Operation, difference: Difference): boolean {
    const first = this.firsts.get(rankOf(recv.lane));
    if (!first) this.firsts.set(rankOf(recv.lane), { recv, difference });
    return first !== undefined && difference.sent === first.difference.expected && this.wasMeantFor(send);
  }
}
