// What the selection shows of epochs, one-sided accesses and file accesses.
import { fileAccessOf } from "../../../runtime/analysis/files/queries";
import type { Call, Operation } from "../../../runtime/analysis/model/types";
import { describePeer } from "../../../runtime/analysis/model/waits";
import { formatRanges } from "../../../runtime/analysis/races/byte-ranges";
import { baseName } from "../../../runtime/analysis/text";
import { accessesOf } from "../../../runtime/analysis/windows/queries";
import { shortName } from "../categories";
import { epochsOf } from "../describe";
import { type Child, h } from "../dom";
import type { Store } from "../store";
import { callLink } from "./parts";

export function epochFacts(store: Store, call: Call): [string, Child][] {
  const linkTo = (other: Call): Child => callLink(store, other, shortName(other.name));
  return epochsOf(store.state.scene, call).map(({ description, openedBy, closedBy }) => {
    const from = openedBy.id !== call.id && [", from ", linkTo(openedBy)];
    const until = closedBy ? closedBy.id !== call.id && [", until ", linkTo(closedBy)] : ", not closed";
    return [!from ? "Opens" : !until ? "Closes" : "In epoch", [description, from, until]];
  });
}

export function accessFacts(store: Store, operation: Operation): [string, Child][] {
  const { model } = store.state.scene;
  if (operation.comm.of === "file") {
    const access = fileAccessOf(model, operation.call);
    if (!access) return [];
    const where = access.ranges.length > 0 && `, ${formatRanges(access.ranges)}`;
    return [["File", h("span", { title: access.path }, baseName(access.path), where)]];
  }
  const access = accessesOf(model, operation.call).find(({ kind }) => kind === operation.kind);
  if (!access) return [];
  const { ranges, reduction, completedBy } = access;
  return [
    ["Target", `${describePeer(operation)}, ${formatRanges(ranges)}`],
    ["Operation", reduction],
    ["At the target", completedBy ? ["complete after ", callLink(store, completedBy)] : "not complete"],
  ];
}
