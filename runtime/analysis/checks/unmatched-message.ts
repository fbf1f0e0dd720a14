import { NULL_PEER } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { placeKey } from "../../trace/sites";
import { type Fault, partyOf } from "../fault";
import { connectedGroups } from "../merge";
import type { Model } from "../model/model";
import { accepts } from "../model/operations";
import type { Operation } from "../model/types";
import { formatLanes, formatRanks, plural } from "../text";
import { isLeaked, isLostToFailure, partiesStarting } from "./request-leak";

/** Messages that were still unreceived when the job finished. */
export function unmatchedMessages(model: Model, explained: (send: Operation) => boolean): Fault[] {
  const open = model.openOperations();
  // MPI_Mprobe takes a message out of the queue, but only the receive after it delivers it.
  const probed = open.flatMap((recv) => (recv.kind === "recv" && !recv.type && recv.partner) || []);
  const unmatched = open.filter(
    (send) => send.kind === "send" && !send.partner && !send.cancelled && !send.lost && send.peer !== NULL_PEER,
  );
  const sends = [...unmatched.filter((send) => !isLeaked(send)), ...probed]
    .filter((send) => !isLostToFailure(model, send) && !explained(send) && !mayBeCancelled(model, send))
    .sort((a, b) => a.lane - b.lane || a.id - b.id);
  // The receives that are missing on one rank are most likely missing for one reason.
  return connectedGroups(sends, (send) => [placeKey(send.call.site), send.worldPeer]).map((group) => {
    const receivers = formatRanks(group.map((send) => send.worldPeer));
    const probes = group.flatMap(({ partner }) =>
      partner ? partyOf(partner.call, "takes it, and no receive follows") : [],
    );
    const subject = group.length === 1 ? "a message" : plural(group.length, "message");
    const cancels = group.flatMap(({ cancelledBy }) => (cancelledBy ? partyOf(cancelledBy, "the cancel failed") : []));
    let help = `compare the number of sends with the number of receives on ${receivers}, and their sources and tags.`;
    if (probes.length > 0) help = "receive the message that {MPI_Mprobe} returns, with {MPI_Mrecv}.";
    else if (cancels.length > 0)
      help = "{MPI_Cancel} only asks, and a send that it does not cancel must still be received.";
    return {
      rule: "unmatched-message",
      message: `${subject} from ${formatLanes(group.map(({ lane }) => lane))} to ${receivers} ${group.length === 1 ? "is" : "are"} never received`,
      parties: [...partiesStarting(group), ...probes, ...cancels],
      notes: ["Every message must be received before its destination finalises. Without buffering, a send would hang."],
      help,
    };
  });
}

/** Whether a cancel whose outcome the program never learned could account for this message. */
function mayBeCancelled(model: Model, send: Operation): boolean {
  const isAlike = (other: Operation): boolean =>
    other.comm === send.comm &&
    other.tag === send.tag &&
    other.worldPeer === send.worldPeer &&
    rankOf(other.lane) === rankOf(send.lane);
  const found = model.operations.undecided.some((other) =>
    other.kind === "recv" ? accepts(other, send) : isAlike(other),
  );
  if (found) model.unchecked.add("whether some messages are received: a request was cancelled and then freed");
  return found;
}
