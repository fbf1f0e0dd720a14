// Decides from the ranks' traces, which may each lag behind, how a job stands. If all ranks are blocked in what has
// been read, and nothing read lets any of them go on, then none can have gone on since: the first would lack a cause.
import type { EventOf } from "../../trace/events";
import type { Call, Operation, RankState } from "./ledger";
import { absentee } from "./traffic";

export type Ending = Pick<EventOf<"end">, "reason" | "polling">;

/** "finished" or "stuck", or null while the job may still move. */
export function verdict(ranks: readonly RankState[]): Ending | null {
  const live = ranks.filter(({ ended }) => !ended);
  if (live.length === 0) return { reason: "finished", polling: [] };
  if (!live.every((state) => state.waiting !== null && isBlocked(state))) return null;
  // Ranks match messages while they wait, and also after their end.
  if (ranks.some(({ posted }) => posted.values().some((receive) => receive.comm.offerFor(receive)))) return null;
  const polling = [...ranks.keys()].filter((rank) => !ranks[rank].ended && ranks[rank].waiting === "polling");
  return { reason: "stuck", polling };
}

function isBlocked(state: RankState): boolean {
  const calls = state.waiting === "polling" ? state.polls : state.call ? [state.call] : [];
  return calls.length > 0 && calls.every((call) => cannotReturn(call, state));
}

function cannotReturn({ started, awaited, any, probe }: Call, state: RankState): boolean {
  if (probe) return probe.receive.comm.offerFor(probe.receive) === null;
  const isHeld = (operation: Operation | undefined): boolean => {
    if (operation?.kind === "send") return !operation.matched && !operation.buffered;
    if (operation?.kind !== "collective") return operation?.matched === false;
    const { meeting, needed } = operation;
    if (meeting.mismatched || state.disputed || absentee(meeting, needed) !== undefined) return true;
    // The library's algorithm may need any member. That no correct program can wait like this is certain; that this
    // library will not let it through is known only when it has tried.
    return state.waiting !== "briefly" && absentee(meeting, meeting.members) !== undefined;
  };
  return any ? awaited.length > 0 && awaited.every(isHeld) : started.some(isHeld) || awaited.some(isHeld);
}
