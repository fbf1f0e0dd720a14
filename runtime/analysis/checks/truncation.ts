import { type Fault, partyOf } from "../fault";
import { formatAmount } from "../model/datatypes";
import type { Datatype, Operation } from "../model/types";
import { describeOperation } from "../model/waits";
import { formatLane, plural } from "../text";

/** A message is longer than the receive that it matched. */
export function truncation(send: Operation, recv: Operation): Fault {
  const [sendType, recvType] = [send.type, recv.type] as Datatype[];
  const room = formatAmount(recvType, recv.count);
  const needed = recvType.size > 0 ? formatAmount(recvType, Math.ceil(send.bytes / recvType.size)) : "the message";
  return {
    rule: "truncation",
    message: `${formatLane(send.lane)} sends ${formatAmount(sendType, send.count)}, but ${formatLane(recv.lane)} has room for ${room}`,
    parties: [
      partyOf(send.call, `sends ${describeOperation(send)} (${plural(send.bytes, "byte")})`),
      partyOf(recv.call, `has room for ${room} (${plural(recv.count * recvType.size, "byte")})`),
    ],
    notes: ["A message may be shorter than its receive, but never longer."],
    help: `make room for ${needed}, or ask probe() for the length before you receive.`,
  };
}
