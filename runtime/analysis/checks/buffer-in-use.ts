import { type Fault, partyOf } from "../fault";
import type { Call, Operation } from "../model/types";
import { formatLanes } from "../text";

const RULE = "Until its request completes, a buffer belongs to MPI, which may read or write it at any moment.";

/** The library has seen `pending`'s buffer changed, or overlapped by `other`'s, during the call `current`. */
export function bufferInUse(pending: Operation, other: Operation | null, current: Call | null): Fault {
  const { name } = pending.call;
  const parties = [partyOf(pending.call, pending.kind === "recv" ? "starts to receive into it" : "hands it to MPI")];
  if (other?.call.site === pending.call.site) parties[0].label = "called again on the same bytes before the wait";
  else if (other)
    parties.push(partyOf(other.call, `${other.kind === "recv" ? "receives into" : "uses"} the same bytes`));
  else if (current && current.id !== pending.call.id) parties.push(partyOf(current, "it has changed by here"));
  const messageFor = (lanes: readonly number[]): string =>
    other
      ? `the buffer of ${other.call.name} overlaps that of a pending ${name}, on ${formatLanes(lanes)}`
      : `the buffer of a pending ${name} is changed, on ${formatLanes(lanes)}`;
  return {
    rule: "buffer-in-use",
    message: messageFor([pending.lane]),
    messageFor,
    parties,
    notes: [RULE],
    help: other
      ? "give each operation bytes of its own (check the offsets and counts), or wait for the first before the second."
      : "wait for the request before you write to its buffer, or give each request a buffer of its own.",
    spoils: parties,
  };
}
