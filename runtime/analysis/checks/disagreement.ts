// Compares two members' calls of one collective.
import { type Amounts, ANY, NULL_PEER, ROOT_PEER } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { entry } from "../../trace/layout";
import { collectiveName } from "../model/collectives";
import { onSameSide } from "../model/communicators";
import { type ElementRun, formatAmount } from "../model/datatypes";
import { isSame } from "../model/history";
import { type Difference, firstDifference } from "../model/signature";
import type { CollectiveArguments, CommunicatorView, Datatype, Operation } from "../model/types";

/** In the order in which they are looked for: a difference in one makes the later ones meaningless. */
export const ASPECTS = [
  "call",
  "root",
  "operation",
  "in-place",
  "argument",
  "group",
  "edges",
  "type",
  "amount",
] as const;
export type Aspect = (typeof ASPECTS)[number];

export interface Disagreement {
  aspect: Aspect;
  /** For "type" and "amount", the sender and then the receiver. */
  parts: [Operation, Operation];
  /** The name of the "argument". */
  name?: string;
  /** What the one sends and the other expects. */
  data?: [ElementRun, ElementRun];
  difference?: Difference;
}

/** The collectives in which either every member passes IN_PLACE or none does. */
const ALL_IN_PLACE = /^MPI_I?(all(reduce|gatherv?|toall[vw]?)|reduce_scatter_block)$/i;

export function argumentsOf(part: Operation): CollectiveArguments {
  return part.arguments as CollectiveArguments;
}

function viewOf(part: Operation): CommunicatorView {
  return part.comm.views.get(rankOf(part.lane)) as CommunicatorView;
}

export function isRoot(part: Operation): boolean {
  return part.peer === ROOT_PEER || part.worldPeer === rankOf(part.lane);
}

/** `a` and `b` may be one part: a rank also sends to itself. */
export function disagreementOf(a: Operation, b: Operation): Disagreement | null {
  return (a === b ? null : inArguments(a, b)) ?? inData(a, b) ?? (a === b ? null : inData(b, a));
}

/** Whether `b` passes just what `a` does, which is one amount for all peers, and nothing that is compared in depth. */
export function isTwin(a: Operation, b: Operation): boolean {
  const x = argumentsOf(a);
  const y = argumentsOf(b);
  return (
    a.call.name === b.call.name &&
    a.types === b.types &&
    x.flow === y.flow &&
    x.root === y.root &&
    x.reduction === y.reduction &&
    x.inPlace === y.inPlace &&
    !(x.same || y.same || x.group || y.group || x.persistent || y.persistent) &&
    !(x.sources || y.sources || x.destinations || y.destinations) &&
    isOneAmount(x.send, y.send) &&
    isOneAmount(x.recv, y.recv)
  );
}

function isOneAmount(a: Amounts | undefined, b: Amounts | undefined): boolean {
  if (a === undefined || b === undefined) return a === b;
  const lengths = a.counts.length * a.types.length * b.counts.length * b.types.length;
  return lengths === 1 && a.counts[0] === b.counts[0] && a.types[0] === b.types[0];
}

function inArguments(a: Operation, b: Operation): Disagreement | null {
  const x = argumentsOf(a);
  const y = argumentsOf(b);
  const parts: Disagreement["parts"] = [a, b];
  if (a.call.name !== b.call.name && collectiveName(a) !== collectiveName(b)) return { aspect: "call", parts };
  const isSameSide = onSameSide(a.comm, rankOf(a.lane), rankOf(b.lane));
  if (x.root !== undefined && y.root !== undefined && !agreeOnRoot(a, b, isSameSide)) return { aspect: "root", parts };
  if (x.reduction !== y.reduction && x.reduction && y.reduction) return { aspect: "operation", parts };
  if (!x.inPlace !== !y.inPlace && ALL_IN_PLACE.test(collectiveName(a))) return { aspect: "in-place", parts };
  if (!isSameSide) return null;
  for (const name in x.same) {
    if (y.same && name in y.same && !isSame(x.same[name], y.same[name])) return { aspect: "argument", parts, name };
  }
  if (x.group && y.group && groupsClash(a, x.group, b, y.group)) return { aspect: "group", parts };
  if (x.flow !== "neighbours" && x.sources && y.sources && !(edgesAgree(a, b) && edgesAgree(b, a))) {
    return { aspect: "edges", parts };
  }
  return null;
}

/** On an intercommunicator the root says ROOT, the rest of its side PROC_NULL, and the other side its rank. */
function agreeOnRoot(a: Operation, b: Operation, isSameSide: boolean): boolean {
  if (a.peer === ANY || b.peer === ANY) return a.worldPeer !== rankOf(b.lane) && b.worldPeer !== rankOf(a.lane);
  if (!a.comm.remote) return a.peer === b.peer;
  const rootOf = (part: Operation): number => (part.peer === ROOT_PEER ? rankOf(part.lane) : part.worldPeer);
  if (a.peer !== NULL_PEER && b.peer !== NULL_PEER) return rootOf(a) === rootOf(b);
  const [idle, other] = a.peer === NULL_PEER ? [a, b] : [b, a];
  return isSameSide ? other.peer < 0 : other.peer >= 0 && other.worldPeer !== rankOf(idle.lane);
}

const memberSets = new WeakMap<readonly number[], Set<number>>();

function includes(group: readonly number[], rank: number): boolean {
  let members = memberSets.get(group);
  if (!members) {
    members = new Set(group);
    memberSets.set(group, members);
  }
  return members.has(rank);
}

/** Ranks may pass different groups, but every member of a group must pass that very group. */
function groupsClash(a: Operation, groupA: readonly number[], b: Operation, groupB: readonly number[]): boolean {
  const mustAgree = a.comm.remote !== null || includes(groupA, rankOf(b.lane)) || includes(groupB, rankOf(a.lane));
  return mustAgree && (groupA.length !== groupB.length || groupA.some((rank, i) => rank !== groupB[i]));
}

function slotsOf(neighbours: readonly number[] | undefined, part: Operation): number[] {
  const { rank } = viewOf(part);
  const slots: number[] = [];
  for (let slot = 0; neighbours && slot < neighbours.length; slot++) if (neighbours[slot] === rank) slots.push(slot);
  return slots;
}

function edgesAgree(from: Operation, to: Operation): boolean {
  return slotsOf(argumentsOf(from).destinations, to).length === slotsOf(argumentsOf(to).sources, from).length;
}

function inData(from: Operation, to: Operation): Disagreement | null {
  const x = argumentsOf(from);
  const y = argumentsOf(to);
  const hasEdges = x.flow !== "neighbours" && (x.sources || x.destinations);
  if (from === to && hasEdges && !edgesAgree(from, to)) return { aspect: "edges", parts: [from, to] };
  if (!x.send) return null;
  const isAcross = !from.comm.remote || !onSameSide(from.comm, rankOf(from.lane), rankOf(to.lane));
  if (x.reduction !== undefined) {
    // All contribute alike, and only the root of an intercommunicator contributes nothing.
    const expected = y.send ?? (to.peer === ROOT_PEER ? y.recv : undefined);
    const isComparable = from.comm.remote === null || x.send.counts.length === 1;
    if (!expected || from === to || (!isComparable && !isAcross)) return null;
    return compare(from, totalOf(from, x.send), to, totalOf(to, expected));
  }
  if (!y.recv || !isAcross) return null;
  if (x.flow === "neighbours") {
    const sent = slotsOf(x.destinations, to);
    // On a grid, what goes out on one side arrives on the other.
    const received = viewOf(from).topology?.kind === "cart" ? sent.map((slot) => slot ^ 1) : slotsOf(y.sources, from);
    for (let i = 0; i < Math.min(sent.length, received.length); i++) {
      const found = compare(from, runOf(from, x.send, sent[i]), to, runOf(to, y.recv, received[i]));
      if (found) return found;
    }
    return null;
  }
  if ((x.flow === "from-root" && !isRoot(from)) || (x.flow === "to-root" && !isRoot(to))) return null;
  return compare(from, runOf(from, x.send, viewOf(to).rank), to, runOf(to, y.recv, viewOf(from).rank));
}

export function runOf(part: Operation, { types, counts }: Amounts, peer: number): ElementRun {
  return { type: part.types?.get(entry(types, peer)) as Datatype, count: entry(counts, peer) };
}

export function totalOf(part: Operation, amounts: Amounts): ElementRun {
  return { type: runOf(part, amounts, 0).type, count: amounts.counts.reduce((sum, count) => sum + count, 0) };
}

function compare(from: Operation, sent: ElementRun, to: Operation, expected: ElementRun): Disagreement | null {
  if (!sent.type || !expected.type || (sent.type === expected.type && sent.count === expected.count)) return null;
  const found = { parts: [from, to], data: [sent, expected] } satisfies Partial<Disagreement>;
  const difference = firstDifference(sent.type, sent.count, expected.type, expected.count);
  if (difference) return { aspect: "type", ...found, difference };
  if (sent.count < 0 && expected.count < 0) return null;
  return sent.count * sent.type.size === expected.count * expected.type.size ? null : { aspect: "amount", ...found };
}

export function formatRun({ type, count }: ElementRun): string {
  return formatAmount(type, count);
}
