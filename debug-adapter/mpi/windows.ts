// Windows and files, as rows.
import type { FileInfo } from "../../runtime/analysis/files/queries";
import type { Call } from "../../runtime/analysis/model/types";
import { formatBytes, formatLane, formatRanks, formatSite, plural } from "../../runtime/analysis/text";
import type { AccessInfo, EpochInfo, WindowInfo } from "../../runtime/analysis/windows/queries";
import type { TreeNode } from "../protocol";
import { callRow, row, rows } from "./nodes";

export function windowRow(window: WindowInfo): TreeNode {
  const { name, bytes, dispUnit, flavor, comm, madeBy, epochs, lockHolders, lockWaiters, outgoing, incoming } = window;
  const own = ({ description, openedBy }: EpochInfo): TreeNode => atCall(description, openedBy);
  const locker = ({ lane, exclusive, openedBy }: EpochInfo): TreeNode =>
    atCall(`${formatLane(lane)}, ${exclusive ? "exclusive" : "shared"}`, openedBy);
  const access = ({ description, call }: AccessInfo): TreeNode => atCall(description, call);
  const arriving = ({ lane, description, call }: AccessInfo): TreeNode =>
    atCall(`${formatLane(lane)}: ${description}`, call);
  const state = epochs.map(({ description }) => description).join(", ") || "no epoch";
  return row(name, `${formatBytes(bytes)}, ${state}`, [
    row("size", `${formatBytes(bytes)} (${flavor})`),
    row("displacement unit", formatBytes(dispUnit)),
    row("members", `world ${formatRanks(comm.everyone)}`),
    listRow("epochs", rows(epochs, own)),
    listRow("lock holders", rows(lockHolders, locker)),
    listRow("waiting for the lock", rows(lockWaiters, locker)),
    listRow("pending accesses", rows(outgoing, access), outgoing.length),
    listRow("incoming accesses", rows(incoming, arriving), incoming.length),
    ...callRow("created by", madeBy),
  ]);
}

export function fileRow({
  name,
  path,
  modes,
  view,
  atomic,
  position,
  sharedPosition,
  pending,
  comm,
  madeBy,
}: FileInfo): TreeNode {
  const accesses = rows(pending, ({ description, call }) => atCall(description, call));
  return row(name, `${path} (${modes.join(", ")})`, [
    row("path", path),
    row("members", `world ${formatRanks(comm.everyone)}`),
    row("view", `${view.filetype.description} from byte ${view.disp}`, [
      row("displacement", view.disp),
      row("etype", view.etype.description),
      row("filetype", view.filetype.description),
    ]),
    row("position", plural(position, "etype")),
    row("shared position", plural(sharedPosition, "etype")),
    row("atomic", String(atomic)),
    listRow("pending accesses", accesses, pending.length),
    ...callRow("opened by", madeBy),
  ]);
}

function atCall(label: string, { site }: Call): TreeNode {
  return row(label, site ? formatSite(site) : "");
}

function listRow(label: string, children: TreeNode[], total = children.length): TreeNode {
  return row(label, total === 1 ? children[0].label : total || "none", children);
}
