// The text and the picture of a collective mismatch. They depend on all calls that were made, never on their timing.

import { ANY, NULL_PEER, ROOT_PEER } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { type CollectiveEntry, type Fault, type Picture, partyOf } from "../fault";
import { collectiveName } from "../model/collectives";
import { describeCommunicator } from "../model/communicators";
import type { LiveCollective } from "../model/live";
import type { Model } from "../model/model";
import type { Operation } from "../model/types";
import { dataSources } from "../model/waits";
import { formatLane, formatRanks, ordinal } from "../text";
import { type Advice, PAIR_PYTHON_CALLS } from "../wording";
import type { Mismatch } from "./collective-mismatch";
import {
  ASPECTS,
  argumentsOf,
  type Disagreement,
  disagreementOf,
  formatRun,
  isRoot,
  runOf,
  totalOf,
} from "./disagreement";

const SAME_ORDER = "Every member of a communicator must call the same collectives in the same order.";
const SAME_DATA = "In a collective, each rank must send exactly the types and the amount that its receiver names.";
const MAX_LISTED = 12;

/** Null if neither a disagreement nor an absence is left. `absent` ranks have finished without calling it. */
export function mismatchFault(model: Model, mismatch: Mismatch, absent: readonly number[]): Fault | null {
  const { collective } = mismatch;
  const parts = collective.parts.toSorted((a, b) => rankOf(a.lane) - rankOf(b.lane));
  const all = disagreementsAmong(parts);
  if (all.length === 0 && absent.length === 0) return null;
  const name = collectiveName(parts[0]);
  const comm = describeCommunicator(collective.comm);
  const which = collective.series === "ordered" ? `the ${ordinal(collective.index + 1)} collective` : name;
  const picture = pictureOf(model, mismatch, absent);
  const finalizes = absent.flatMap((rank) => model.finalizes.get(rank) ?? []).map((call) => partyOf(call, "finalises"));
  const absence = `${formatRanks(absent)} finished without calling`;
  if (all.length === 0) {
    return {
      rule: "collective-mismatch",
      message: `${absence} ${name}${which === name ? "" : `, ${which}`} on ${comm}`,
      parties: [...parts.map((part) => partyOf(part.call, summaryOf(part))), ...finalizes],
      notes: [SAME_ORDER],
      help: "every member must make this call: look for a branch, an early return or a loop count that differs by rank.",
      picture,
    };
  }

  const [first] = all;
  const { subject, label, note, help } = wordingOf(first, all);
  const isPairwise = first.data !== undefined || first.aspect === "edges" || first.aspect === "group";
  const involved = new Set(isPairwise ? all.flatMap((found) => found.parts) : parts);
  const atFault = parts.filter((part) => involved.has(part));
  const parties = atFault.map((part) => partyOf(part.call, label(part)));
  const notes = [...detailsOf(first), ...(absent.length > 0 ? [`Besides, ${absence} it.`] : []), note];
  const everyone = collective.members;
  return {
    rule: "collective-mismatch",
    message: `ranks disagree on ${subject}${which} on ${comm}`,
    parties,
    notes,
    help: isSwapped(mismatch, first) ? swapHelp(first) : help,
    picture,
    corrupts: parties.filter((_, i) =>
      dataSources(atFault[i], everyone).some((rank) => rank !== rankOf(atFault[i].lane)),
    ),
  };
}

/** Those in the first aspect that differs; at most one for each part. */
function disagreementsAmong(parts: readonly Operation[]): Disagreement[] {
  let best: number = ASPECTS.length;
  let all: Disagreement[] = [];
  let covered = new Set<Operation>();
  for (const [i, a] of parts.entries()) {
    for (const b of parts.slice(i)) {
      const found = disagreementOf(a, b);
      const order = found ? ASPECTS.indexOf(found.aspect) : ASPECTS.length;
      if (!found || order > best) continue;
      if (order < best) [best, all, covered] = [order, [], new Set()];
      if (!covered.has(a) || !covered.has(b)) all.push(found);
      covered.add(a).add(b);
    }
    // Nothing comes before these, and every part is listed for them.
    if (best === 0) break;
  }
  return all;
}

interface Wording {
  subject: string;
  label(part: Operation): string;
  note: string;
  help: Advice;
}

function wordingOf({ aspect, name = "" }: Disagreement, all: readonly Disagreement[]): Wording {
  switch (aspect) {
    case "call":
      return {
        subject: "",
        label: (part) => part.call.name,
        note: SAME_ORDER,
        help: "look for a collective inside a branch or a loop that differs by rank, and move it out.",
      };
    case "root":
      return {
        subject: "the root of ",
        label: rootOf,
        note: SAME_ORDER,
        help: all[0].parts[0].comm.remote
          ? "the root passes ROOT, the rest of its side PROC_NULL, and the other side the root's rank."
          : all[0].parts[0].call.site === all[0].parts[1].call.site
            ? "pass the same root on every rank: it names where the data comes from or goes, not the caller."
            : "pass the same root on every rank, and if there are several such calls, make them in the same order.",
      };
    case "operation":
      return {
        subject: "the operation of ",
        label: operationOf,
        note: "Any member may do part of the combining, so all must pass the same operation.",
        help: "pass the same operation on every rank, the root or not.",
      };
    case "in-place":
      return {
        subject: "the use of IN_PLACE in ",
        label: (part) => (argumentsOf(part).inPlace ? "IN_PLACE" : "a send buffer"),
        note: "In this collective either every member passes IN_PLACE or none does.",
        help: "pass IN_PLACE on all ranks, or give each a send buffer.",
      };
    case "argument":
      return {
        subject: `\`${name}\` in `,
        label: (part) => `${name} ${formatValue(argumentsOf(part).same?.[name])}`,
        note: "This argument describes the call as a whole, so every member must pass the same.",
        help: `compute \`${name}\` in the same way on every rank, or broadcast it first.`,
      };
    case "group":
      return {
        subject: "the group of ",
        label: groupOf,
        note: "Every member of a group must pass that same group, with its ranks in the same order.",
        help: "build the group from the same list on all of its members, or use {MPI_Comm_split}.",
      };
    case "edges":
      return {
        subject: "the graph's edges in ",
        label: (part) => {
          const { sources, destinations } = argumentsOf(part);
          return `sources ${formatValue(sources)}, destinations ${formatValue(destinations)}`;
        },
        note: "An edge must be declared at both ends: among its sender's destinations and its receiver's sources.",
        help: "derive each rank's sources and destinations from one description of the graph.",
      };
    default:
      return {
        subject: aspect === "type" ? "the datatype of " : "the amount of data in ",
        label: (part) => dataOf(part, all),
        note: SAME_DATA,
        help:
          aspect === "type"
            ? {
                typescript: "use the same element type on every rank, and a Value call only against Value calls.",
                python: all[0].data?.some(({ type }) => type.basic === "VALUE") ? PAIR_PYTHON_CALLS : undefined,
                other: "pass datatypes of the same basic types on every rank.",
              }
            : {
                typescript:
                  "compare the lengths and counts on the ranks shown; an array with no `count` is used in full.",
                other:
                  "compare the counts on the ranks shown. In a gather or a scatter, a count is that of one rank, not the total.",
              },
      };
  }
}

function detailsOf({ parts: [a, b], data, difference, aspect }: Disagreement): string[] {
  const [one, other] = [formatLane(a.lane), a === b ? "itself" : formatLane(b.lane)];
  if (aspect === "edges") return [`The edges between ${one} and ${other} are not declared alike at their two ends.`];
  if (!data) return [];
  const [sent, expected] = data.map(formatRun);
  const where = difference && difference.element > 0 ? `; they differ from element ${difference.element} on` : "";
  if (argumentsOf(a).reduction !== undefined)
    return [`Here ${one} passes ${sent}, and ${other} passes ${expected}${where}.`];
  return [`Here ${one} sends ${sent} to ${other}, ${a === b ? "but" : "which"} expects ${expected}${where}.`];
}

function formatValue(value: unknown): string {
  if (!Array.isArray(value)) return String(JSON.stringify(value));
  return `[${value.slice(0, MAX_LISTED).join(", ")}${value.length > MAX_LISTED ? ", …" : ""}]`;
}

function rootOf({ peer, worldPeer, comm, arguments: given }: Operation): string {
  if (given?.root === undefined) return "its root does not show";
  if (peer === ANY) return "another rank as root";
  if (peer === ROOT_PEER || peer === NULL_PEER) return `root ${peer === ROOT_PEER ? "ROOT" : "PROC_NULL"}`;
  return peer === worldPeer && !comm.remote ? `root ${peer}` : `root ${peer} (world rank ${worldPeer})`;
}

function operationOf(part: Operation): string {
  return String(argumentsOf(part).reduction ?? "no operation");
}

function groupOf(part: Operation): string {
  return `group of world ranks ${formatValue(argumentsOf(part).group)}`;
}

function dataOf(part: Operation, all: readonly Disagreement[]): string {
  const { send, recv, reduction } = argumentsOf(part);
  const amounts = send ?? recv;
  if (reduction !== undefined && amounts) return formatRun(totalOf(part, amounts));
  const sides = [send, recv].map((side, i) => {
    if (!side || !all.some(({ parts }) => parts[i] === part)) return "";
    const run = runOf(part, side, 0);
    const amount = side.counts.length > 1 ? `counts ${formatValue(side.counts)}` : formatRun(run);
    const isMany = side.counts.length === 1 && !/bcast/i.test(collectiveName(part)) && (isRoot(part) || part.peer < 0);
    return `${i === 0 ? "sends" : "expects"} ${amount}${isMany ? " per rank" : ""}`;
  });
  return sides.filter(Boolean).join(", ");
}

/** What tells a call from its neighbours in a sequence. */
function summaryOf(part: Operation): string {
  const { root, reduction, send, recv } = argumentsOf(part);
  const amounts = send ?? recv;
  const run = amounts?.counts.length === 1 ? runOf(part, amounts, 0) : null;
  return [root !== undefined && rootOf(part), reduction, run?.type && formatRun(run)].filter(Boolean).join(", ");
}

/** Whether the two ranks make this collective and the next in opposite order. */
function isSwapped({ collective, around }: Mismatch, { parts: [a, b] }: Disagreement): boolean {
  const next = around.get(collective.index + 1);
  const [nextA, nextB] = [a, b].map((part) => next?.byRank.get(rankOf(part.lane)));
  return a !== b && !!nextA && !!nextB && !disagreementOf(a, nextB) && !disagreementOf(nextA, b);
}

function swapHelp({ parts: [a, b] }: Disagreement): string {
  const what = a.call.name === b.call.name && /bcast/i.test(a.call.name) ? "broadcasts" : "collectives";
  return `these ranks make the same two ${what} in opposite order; swap one pair.`;
}

function pictureOf(model: Model, { collective, around }: Mismatch, absent: readonly number[]): Picture {
  const firstIndex = Math.min(...around.keys());
  const length = Math.max(...around.keys()) - firstIndex + 1;
  const entryOf = (rank: number, index: number): CollectiveEntry | null => {
    const part = around.get(index)?.byRank.get(rank);
    if (part) return { call: part.call, label: summaryOf(part) };
    const call = index === collective.index && absent.includes(rank) ? model.finalizes.get(rank) : undefined;
    return call ? { call, label: "" } : null;
  };
  const rows = collective.members
    .toSorted((a, b) => a - b)
    .map((rank) => ({ rank, entries: Array.from({ length }, (_, i) => entryOf(rank, firstIndex + i)) }));
  return { kind: "collectives", comm: collective.comm, firstIndex, differsAt: collective.index - firstIndex, rows };
}

/** Marks a fault as one of several, on different communicators, that are reported as one. */
export function acrossCommunicators(fault: Fault): Fault {
  const parties = fault.parties.map((party) => {
    const comm = party.call?.comm;
    return comm ? { ...party, label: `${party.label} on ${describeCommunicator(comm)}`.trim() } : party;
  });
  return {
    ...fault,
    parties,
    cause: "acrossCommunicators",
    help: "check which communicator each of these calls is on.",
  };
}

export function concurrentCalls(...parts: [Operation, Operation]): Fault {
  const [first, second] = parts.toSorted((a, b) => a.lane - b.lane);
  return {
    rule: "collective-mismatch",
    message: `two threads of ${formatRanks([rankOf(first.lane)])} are in collectives on ${describeCommunicator(first.comm)} at once`,
    parties: [first, second].map(({ call }) => partyOf(call, call.name)),
    notes: ["Collectives match by their order alone, and calls that overlap have none."],
    help: "give each thread a communicator of its own, from {MPI_Comm_dup}.",
  };
}

export function differentGroups(collectives: readonly LiveCollective[]): Fault {
  const parts = collectives.flatMap((collective) => collective.parts).sort((a, b) => a.lane - b.lane);
  const { subject, label, note, help } = wordingOf({ aspect: "group", parts: [parts[0], parts[1]] }, []);
  return {
    rule: "collective-mismatch",
    message: `ranks disagree on ${subject}${parts[0].call.name} on ${describeCommunicator(parts[0].comm)}`,
    parties: parts.map((part) => partyOf(part.call, label(part))),
    notes: [note],
    help,
  };
}
