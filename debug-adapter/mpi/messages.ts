// Messages, requests and collectives under way, as rows.
import { communicatorName } from "../../runtime/analysis/model/communicators";
import { formatAmount, formatPayload } from "../../runtime/analysis/model/datatypes";
import { KINDS } from "../../runtime/analysis/model/kinds";
import type { CollectiveProgress, Snapshot } from "../../runtime/analysis/model/snapshot";
import type { Operation } from "../../runtime/analysis/model/types";
import { describeOperation, describePeer } from "../../runtime/analysis/model/waits";
import { formatBytes, formatLane, formatRanks, formatSite } from "../../runtime/analysis/text";
import { ANY } from "../../runtime/trace/events";
import { rankOf } from "../../runtime/trace/lane";
import type { TreeNode } from "../protocol";
import { callRow, row, rows } from "./nodes";

/** What one rank has yet to receive, and what its peers have yet to. */
export function pendingRows(snapshot: Snapshot, rank: number): TreeNode[] {
  const { unexpected, posted, unmatchedSends, matched } = snapshot.queuesOf(rank);
  const collectives = snapshot.collectives().filter(({ collective }) => collective.members.includes(rank));
  const of = (label: (operation: Operation) => string) => (operation: Operation) =>
    messageRow(snapshot, label(operation), operation, rank);
  return [
    ...rows(
      unexpected,
      of((send) => `unexpected message from ${senderOf(send)}`),
    ),
    ...rows(
      posted,
      of((recv) => `posted receive from ${describePeer(recv)}`),
    ),
    ...rows(
      unmatchedSends,
      of((send) => `unmatched send to ${describePeer(send)}`),
    ),
    ...rows(
      matched,
      of((own) => `matched ${own.kind === "send" ? "send to" : "receive from"} ${partnerOf(own)}`),
    ),
    ...rows(collectives, (progress) => collectiveRow(progress, rank)),
  ];
}

/** Of all ranks. */
export function messageTree(snapshot: Snapshot): TreeNode[] {
  const unmatched = snapshot.operations.filter((operation) => snapshot.isUnmatched(operation));
  const section = <Item>(label: string, items: Item[], rowOf: (item: Item) => TreeNode): TreeNode[] =>
    items.length > 0 ? [row(label, items.length, rows(items, rowOf))] : [];
  const arrow = (operation: Operation): TreeNode => {
    const ends = [formatLane(operation.lane), operation.peer === ANY ? "any rank" : formatLane(operation.worldPeer)];
    return messageRow(
      snapshot,
      ends.join(operation.kind === "send" ? " → " : " ← "),
      operation,
      rankOf(operation.lane),
    );
  };
  return [
    ...section(
      "Unmatched sends",
      unmatched.filter(({ kind }) => kind === "send"),
      arrow,
    ),
    ...section(
      "Posted receives",
      unmatched.filter(({ kind }) => kind === "recv"),
      arrow,
    ),
    ...section("Collectives in progress", snapshot.collectives(), (progress) => collectiveRow(progress, -1)),
  ];
}

export function requestRow(snapshot: Snapshot, operation: Operation, rank: number): TreeNode {
  const { call, collective } = operation;
  const progress = collective && snapshot.progressOf(collective);
  const isMessage = KINDS[operation.kind].meets === "partner";
  const state = progress ? progressText(progress) : isMessage ? stateOf(snapshot, operation) : "pending";
  const details = progress
    ? collectiveRow(progress, rank)
    : isMessage
      ? messageRow(snapshot, "", operation, rank)
      : null;
  const label = call.site ? `${call.name} at ${formatSite(call.site)}` : call.name;
  return row(label, `${describeOperation(operation)}: ${state}`, details?.children);
}

export function requestRows(snapshot: Snapshot, rank: number): TreeNode[] {
  const active = rows(snapshot.requestsOf(rank), (operation) => requestRow(snapshot, operation, rank));
  const persistent = snapshot.objectsOf(rank).filter((object) => object.kind === "persistent");
  return [
    ...active,
    ...rows(persistent, ({ name, description, madeBy }) =>
      row(name || "persistent request", description, callRow("created by", madeBy)),
    ),
  ];
}

function messageRow(snapshot: Snapshot, label: string, operation: Operation, viewer: number): TreeNode {
  const { kind, type, count, tag, comm, call, lane, mode, bytes, buffered } = operation;
  const isSend = kind === "send";
  const payload = isSend || snapshot.isMatched(operation) ? formatPayload(operation) : "";
  const amount = type ? formatAmount(type, count) : "any message";
  const name = communicatorName(comm, viewer);
  const envelope = `${tag === ANY ? "any tag" : `tag ${tag}`}${comm.id === 0 ? "" : ` on ${name}`}`;
  const children = [
    row("source", isSend ? senderOf(operation) : describePeer(operation)),
    row("destination", isSend ? describePeer(operation) : formatLane(lane)),
    row("tag", tag === ANY ? "ANY_TAG" : tag),
    row("communicator", name),
    isSend ? row("data", `${amount} (${formatBytes(bytes)})`) : row("room for", amount),
    ...(payload ? [row("payload", payload)] : []),
    ...(isSend ? [row("mode", `${mode}, ${buffered ? "buffered" : "waits for its receive"}`)] : []),
    ...callRow(isSend ? "sent by" : "posted by", call),
  ];
  return { ...row(label, `${envelope}, ${amount} ${payload}`.trimEnd(), children), site: call.site ?? undefined };
}

function collectiveRow(progress: CollectiveProgress, viewer: number): TreeNode {
  const { collective, arrived, missing } = progress;
  const names = [...new Set(arrived.map(({ call }) => call.name))].join(" / ");
  const parts = rows(
    arrived.toSorted((a, b) => rankOf(a.lane) - rankOf(b.lane)),
    (part) => {
      const [node] = callRow(formatLane(part.lane), part.call);
      const root = part.arguments?.root === undefined ? "" : `root ${part.arguments.root}`;
      const details = [node.description, root, part.arguments?.reduction, formatPayload(part)];
      return { ...node, description: details.filter(Boolean).join(", ") };
    },
  );
  return row(`${names} on ${communicatorName(collective.comm, viewer)}`, progressText(progress), [
    ...parts,
    ...(missing.length > 0 ? [row(formatRanks(missing), "not yet arrived")] : []),
  ]);
}

function progressText({ arrived, missing }: CollectiveProgress): string {
  if (missing.length === 0) return "all have arrived";
  return `${formatRanks(arrived.map(({ lane }) => rankOf(lane)))} arrived, waiting for ${formatRanks(missing)}`;
}

function stateOf(snapshot: Snapshot, operation: Operation): string {
  if (snapshot.isMatched(operation)) return "matched";
  if (snapshot.isUnmatched(operation)) return operation.buffered ? "buffered, not matched" : "not matched";
  return operation.cancelled ? "cancelled" : "done";
}

function senderOf({ lane, comm }: Operation): string {
  const world = rankOf(lane);
  const rank = comm.views.get(world)?.rank ?? world;
  return rank === world
    ? formatLane(lane)
    : `rank ${rank} of ${communicatorName(comm, world)} (world ${formatLane(lane)})`;
}

function partnerOf(operation: Operation): string {
  return operation.kind === "recv" && operation.partner ? senderOf(operation.partner) : describePeer(operation);
}
