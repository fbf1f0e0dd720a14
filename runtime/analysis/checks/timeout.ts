import { placeKey } from "../../trace/sites";
import { type Fault, type Party, partyOf } from "../fault";
import type { Snapshot } from "../model/snapshot";
import type { LaneState, Operation } from "../model/types";
import { describeEnvelope, describeOperation, describeWait, pollOf, waitOf } from "../model/waits";
import { formatLanes, groupBy } from "../text";

const MAX_PENDING = 3;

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
  const { model } = snapshot;
  const pending = longPending(snapshot);
  const notes = [...groupBy(unplaced, ({ text }) => text)].map(
    ([text, group]) => `${formatLanes(group.map(({ lane }) => lane))} ${text}.`,
  );
  const withThreads = model.objects.world.members.filter((rank) => model.hasHiddenThreads(rank));
  if (running.length === 0 && withThreads.length > 0) {
    notes.push(`This may be a deadlock, but other threads of ${formatLanes(withThreads)} could still have called MPI.`);
  }
  if (model.hasHiddenMessages || snapshot.lanes.some(({ call }) => call?.extras?.unmodelled)) {
    notes.push("This may be a deadlock, but a call that Rankscope does not model could explain the waits.");
  }
  for (const send of pending) {
    parties.push(partyOf(send.call, `sent ${describeOperation(send)}, still pending`));
    notes.push(
      `A message from ${formatLanes([send.lane])} ${describeEnvelope(send)} has been pending for most of the run, and is not received.`,
    );
  }
  const help =
    pending.length > 0
      ? "a loop may be waiting for the pending message: compare its tag and communicator with those of the receives and probes."
      : "look for a loop that never ends on a rank that was not waiting, or allow more time with --timeout.";
  return {
    rule: "timeout",
    message: `the time ran out${running.length > 0 ? ` with ${formatLanes(running)} still running` : ""}`,
    parties,
    notes,
    help,
  };
}

/** The oldest messages that were sent early, and whose receivers have gone on making calls without taking them. */
function longPending(snapshot: Snapshot): Operation[] {
  const { model } = snapshot;
  const startNs = model.lanes.reduce((first, lane) => Math.min(first, lane.startNs), model.timeNs);
  const middleNs = (startNs + model.timeNs) / 2;
  const isPassedOver = (send: Operation): boolean =>
    snapshot.lanesOf(send.worldPeer).some(({ lastCall }) => lastCall && (lastCall.enterNs > middleNs || lastCall.poll));
  const sends = snapshot.operations.filter(
    (send) => send.kind === "send" && send.call.enterNs < middleNs && snapshot.isUnmatched(send) && isPassedOver(send),
  );
  const byPlace = groupBy(sends, ({ call }) => placeKey(call.site));
  return [...byPlace.values()].slice(0, MAX_PENDING).map(([oldest]) => oldest);
}

function labelOf(snapshot: Snapshot, { lane, call, lastCall }: LaneState): string {
  const poll = lastCall?.poll ? pollOf(snapshot, lane) : null;
  if (poll) return `polling for ${describeWait(poll)}`;
  if (!call) return "running, somewhere after this call";
  const wait = waitOf(snapshot, lane);
  return wait ? `in ${call.name}, waiting for ${describeWait(wait)}` : `in ${call.name}`;
}
