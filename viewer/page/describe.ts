// Events and states in words.

import { NEVER } from "../../runtime/analysis/model/live";
import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Call, LaneState, Operation } from "../../runtime/analysis/model/types";
import { describeOperation, describeWait, waitOf } from "../../runtime/analysis/model/waits";
import { formatDuration, formatLane, formatLanes, formatRanks, formatSite } from "../../runtime/analysis/text";
import type { EpochInfo } from "../../runtime/analysis/windows/queries";
import type { Lane } from "../../runtime/trace/lane";
import type { Selection } from "./filter";
import type { Scene } from "./scene";

const MAX_TEXT = 400;
const MAX_EPOCHS = 8;

export function laneName(...lanes: Lane[]): string {
  return formatLanes(lanes).replace("r", "R");
}

/** What a call starts, completes or waits for, each once. */
export function operationsOf(call: Call): Operation[] {
  return [
    ...new Map(
      [...call.started, ...call.completed, ...call.awaited].map((operation) => [operation.id, operation]),
    ).values(),
  ];
}

/** The epochs that a call opens, closes or is made in. */
export function epochsOf({ oneSided }: Scene, { lane, index }: Call): EpochInfo[] {
  return oneSided.epochsAt(lane, index, index, MAX_EPOCHS);
}

export function durationText(fromNs: number, toNs: number): string {
  return toNs === NEVER ? "not over" : formatDuration(toNs - fromNs);
}

/** A few lines, for a tooltip and for a screen reader. */
export function describeSelection(scene: Scene, selection: Selection): string {
  if (selection.kind === "output") {
    const { lane, text } = selection.output;
    return `${laneName(lane)} prints\n${text.slice(0, MAX_TEXT).trimEnd()}`;
  }
  if (selection.kind === "region") {
    const { lane, name, startNs, endNs } = selection.region;
    return `Region ${name.slice(0, MAX_TEXT)} on ${formatLane(lane)}\n${durationText(startNs, endNs)}`;
  }
  const call = scene.history.call(selection.id);
  const operations = operationsOf(call);
  const finding = scene.findingByCall.get(call.id);
  const [caller] = call.site?.callers ?? [];
  const place = call.site && formatSite(call.site) + (caller ? ` from ${formatSite(caller)}` : "");
  const inWords = (operation: Operation): string =>
    describeOperation(operation) +
    (operation.collective && operation.comm.id !== 0 ? ` (${formatRanks(operation.comm.everyone)})` : "");
  return [
    `${call.name} on ${formatLane(call.lane)}`,
    scene.unmodelled.has(call.id) && "not checked",
    ...epochsOf(scene, call).flatMap(({ openedBy, description }) =>
      openedBy.id === call.id ? `opens: ${description}` : [],
    ),
    ...operations.slice(0, 3).map(inWords),
    operations.length > 3 && `and ${operations.length - 3} more`,
    [place, durationText(call.enterNs, call.leaveNs)].filter(Boolean).join(" · "),
    finding && `${finding.severity}: ${finding.rule}`,
  ]
    .filter(Boolean)
    .join("\n");
}

export const STATUS = { unstarted: "not started", computing: "computing", finished: "finished", failed: "failed" };

/** "computing", "in MPI_Recv, waiting for rank 1". */
export function describeState(snapshot: Snapshot, { lane, status, call, regions }: LaneState): string {
  if (status !== "in-call")
    return STATUS[status] + (status === "computing" && regions.length > 0 ? ` in ${regions.at(-1)?.name}` : "");
  const wait = waitOf(snapshot, lane);
  return `in ${call?.name}${wait ? `, waiting for ${describeWait(wait)}` : ""}`;
}
