// A call waits from its own entry until the entry of the last call that it depends on.
import { ROOT_PEER } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import type { History } from "../model/history";
import { OPERATION_KINDS } from "../model/kinds";
import type { Model } from "../model/model";
import { partitionPoint } from "../model/table";

export const WAIT_KINDS = ["lateSender", "lateReceiver", "collective"] as const;
export type WaitKind = (typeof WAIT_KINDS)[number];
const [LATE_SENDER, LATE_RECEIVER, COLLECTIVE] = [0, 1, 2];

/** By call id. */
export interface WaitStates {
  /** The call whose entry ended the wait; -1 if there was none. */
  cause: Int32Array;
  /** Into WAIT_KINDS. */
  kind: Uint8Array;
}

export function waitStatesOf(model: Model, history: History): WaitStates {
  const { calls, operations, collectives } = history;
  const cause = new Int32Array(calls.length).fill(-1);
  const kind = new Uint8Array(calls.length);
  const startNs = (operation: number): number => calls.enterNs[operations.call[operation]];
  const blame = (operation: number, late: number, why: number): void => {
    const waiter = operations.completedBy[operation];
    if (waiter < 0 || late < 0 || operations.abandoned[operation] || calls.poll[waiter]) return;
    const soFarNs = calls.enterNs[cause[waiter] < 0 ? waiter : cause[waiter]];
    if (startNs(late) <= soFarNs || startNs(late) > operations.completedNs[operation]) return;
    cause[waiter] = operations.call[late];
    kind[waiter] = why;
  };

  const send = OPERATION_KINDS.indexOf("send");
  for (let id = 0; id < operations.length; id++) {
    if (operations.kind[id] !== send) blame(id, operations.partner[id], LATE_SENDER);
    else if (!operations.buffered[id]) blame(id, operations.partner[id], LATE_RECEIVER);
  }

  const synchronises = model.header.settings.buffering === "none";
  for (let id = 0; id < collectives.length; id++) {
    const parts: number[] = [];
    for (let part = collectives.lastPart[id]; part >= 0; part = operations.previousPart[part]) parts.push(part);
    parts.sort((a, b) => startNs(a) - startNs(b));
    const root = parts.find((part) => isRoot(history, part)) ?? -1;
    for (const part of parts) {
      const flow = synchronises ? "all" : history.signatures[operations.signature[part]].arguments?.flow;
      if (flow === "none") continue;
      if (flow === "from-root") blame(part, root, COLLECTIVE);
      else if (flow !== "to-root" || part === root) {
        const arrived = partitionPoint(parts.length, (i) => startNs(parts[i]) <= operations.completedNs[part]);
        blame(part, parts[arrived - 1] ?? -1, COLLECTIVE);
      }
    }
  }
  return { cause, kind };
}

function isRoot({ operations, calls }: History, part: number): boolean {
  const peer = operations.worldPeer[part];
  return peer === ROOT_PEER || peer === rankOf(calls.lane[operations.call[part]]);
}
