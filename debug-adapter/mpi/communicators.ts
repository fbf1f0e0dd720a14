// Communicators and groups, as rows.
import { communicatorName, coordinatesOf, firstView, neighboursOf } from "../../runtime/analysis/model/communicators";
import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Communicator, CommunicatorView, Group } from "../../runtime/analysis/model/types";
import { formatBytes, formatRanks, plural } from "../../runtime/analysis/text";
import { NULL_PEER, type Topology } from "../../runtime/trace/events";
import type { CommunicatorChoice, TreeNode } from "../protocol";
import { callRow, list, row, rows } from "./nodes";

export function communicatorChoices(snapshot: Snapshot): CommunicatorChoice[] {
  return snapshot
    .communicators()
    .map((comm) => ({ id: String(comm.id), name: communicatorName(comm), members: [...comm.everyone] }));
}

/** As one member sees it. */
export function viewRow(snapshot: Snapshot, view: CommunicatorView): TreeNode {
  const { comm, rank, local, owner, topology } = view;
  const where = topology?.kind === "cart" ? `at ${point(topology.dims, rank)}` : `of ${local.length}`;
  const summary = [kindOf(comm, topology), `rank ${rank} ${where}`].filter(Boolean).join(", ");
  return row(communicatorName(comm, owner), summary, [
    row("rank", rank),
    row("size", local.length),
    ...topologyRows(view),
    ...sharedRows(snapshot, view),
  ]);
}

/** All communicators, each under its parent. */
export function communicatorTree(snapshot: Snapshot): TreeNode[] {
  const held = snapshot.communicators().filter(({ key }) => key !== "self");
  const holderOf = ({ parent }: Communicator): Communicator | null =>
    !parent || held.includes(parent) ? parent : holderOf(parent);
  const under = (parent: Communicator | null): TreeNode[] =>
    rows(
      held.filter((comm) => holderOf(comm) === parent),
      (comm) => {
        const view = firstView(comm) as CommunicatorView;
        const summary = [kindOf(comm, view.topology), `world ${formatRanks(comm.everyone)}`].filter(Boolean).join(", ");
        const children = [...sharedRows(snapshot, view), ...under(comm)];
        return { ...row(communicatorName(comm), summary, children), site: view.madeBy?.site ?? undefined };
      },
    );
  return under(null);
}

export function groupRow({ name, members, owner, madeBy }: Group, index: number): TreeNode {
  const rank = members.indexOf(owner);
  const summary = members.length === 0 ? "empty" : `world ranks ${list(members)}`;
  return row(name || `group ${index + 1}`, summary, [
    row("rank", rank < 0 ? "UNDEFINED (not a member)" : rank),
    row("size", members.length),
    memberRow("members", members, null),
    ...callRow("created by", madeBy),
  ]);
}

function sharedRows({ model }: Snapshot, view: CommunicatorView): TreeNode[] {
  const { comm, local, peers, topology, allocation, madeBy, owner } = view;
  const { cid, cidStore } = model.header.settings;
  const cost = allocation?.rounds
    ? `${plural(allocation.rounds, "allreduce round")}, ${formatBytes(allocation.bytes)} (${cid}, ${cidStore})`
    : null;
  return [
    memberRow("members", local, topology),
    ...(comm.remote ? [memberRow("remote members", peers, null)] : []),
    ...(allocation ? [row("context id", allocation.contextId)] : []),
    ...(cost ? [row("id allocation", cost)] : []),
    ...(comm.parent ? [row("parent", communicatorName(comm.parent, owner))] : []),
    ...callRow("created by", madeBy),
  ];
}

function memberRow(label: string, members: readonly number[], topology: Topology | null): TreeNode {
  const at = (rank: number): string => (topology?.kind === "cart" ? ` at ${point(topology.dims, rank)}` : "");
  const children = rows(members, (world, rank) => row(`rank ${rank}`, `world rank ${world}${at(rank)}`));
  return row(label, `world ranks ${list(members)}`, children);
}

function topologyRows(view: CommunicatorView): TreeNode[] {
  const { topology, rank } = view;
  if (!topology) return [];
  const { sources, destinations } = neighboursOf(view);
  if (topology.kind === "graph") return [row("neighbours", list(sources))];
  if (topology.kind === "dist-graph") return [row("sources", list(sources)), row("destinations", list(destinations))];
  const { dims, periods } = topology;
  const name = (peer: number): string => (peer === NULL_PEER ? "PROC_NULL" : String(peer));
  const sides = sources.map((peer, index) =>
    row(
      `dimension ${index >> 1}, ${index % 2 ? "+1" : "-1"}`,
      peer === NULL_PEER ? name(peer) : `rank ${peer} at ${point(dims, peer)}`,
    ),
  );
  return [
    row("coordinates", list(coordinatesOf(dims, rank))),
    row("dimensions", list(dims)),
    row("periodic", list(periods)),
    row("neighbours", list(sources.map(name)), sides),
  ];
}

function kindOf({ remote }: Communicator, topology: Topology | null): string {
  if (!topology) return remote ? "Intercomm" : "";
  if (topology.kind === "cart") return `Cart ${topology.dims.join("x")} periodic ${list(topology.periods)}`;
  return topology.kind === "graph" ? "Graph" : "DistGraph";
}

function point(dims: readonly number[], rank: number): string {
  return `(${coordinatesOf(dims, rank).join(",")})`;
}
