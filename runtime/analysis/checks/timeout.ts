import { type Fault, type Party, partyOf } from "../fault";
import type { Snapshot } from "../model/snapshot";
import type { LaneState } from "../model/types";
import { describeWait, pollOf, waitOf } from "../model/waits";
import { formatLanes, groupBy } from "../text";

/** The time ran out: says where each lane was. */
export function timeout(snapshot: Snapshot): Fault {
  const parties: Party[] = [];
  const unplaced: { lane: number; text: string }[] = [];
  const running: number[] = [];
  for (const state of snapshot.lanes) {
    const { lane, status, call, lastCall } = state;
    const place = call ?? lastCall;
    if (status === "finished" || status === "failed") unplaced.push({ lane, text: `had ${status}` });
    else if (status === "unstarted") unplaced.push({ lane, text: "had not started" });
    else if (place?.site) parties.push(partyOf(place, labelOf(snapshot, state)));
    else unplaced.push({ lane, text: place ? `had reached ${place.name}` : "had made no MPI call" });
    if (status === "computing") running.push(lane);
  }
  return {
    rule: "timeout",
    message: `the time ran out${running.length > 0 ? ` with ${formatLanes(running)} still running` : ""}`,
    parties,
    notes: [...groupBy(unplaced, ({ text }) => text)].map(
      ([text, group]) => `${formatLanes(group.map(({ lane }) => lane))} ${text}.`,
    ),
    help: "look for a loop that never ends on a rank that was not waiting, or allow more time with --timeout.",
  };
}

function labelOf(snapshot: Snapshot, { lane, call, lastCall }: LaneState): string {
  const poll = lastCall?.poll ? pollOf(snapshot, lane) : null;
  if (poll) return `polling for ${describeWait(poll)}`;
  if (!call) return "running, somewhere after this call";
  const wait = waitOf(snapshot, lane);
  return wait ? `in ${call.name}, waiting for ${describeWait(wait)}` : `in ${call.name}`;
}
