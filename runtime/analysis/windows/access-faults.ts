// Faults in one access: its place, its amounts and types, and its buffers.
import { BASIC_GROUPS } from "../../trace/basic-types";
import { groupsReducedBy } from "../../trace/rules/reductions";
import { type AccessNote, COMPARABLE_GROUPS, COMPARE_AND_SWAP } from "../../trace/windows";
import { type Fault, partyOf } from "../fault";
import { formatAmount } from "../model/datatypes";
import { firstDifference } from "../model/signature";
import type { Call, Datatype } from "../model/types";
import type { Extent, Ranges } from "../races/byte-ranges";
import type { Rule } from "../report";
import { formatLanes, plural } from "../text";
import { NO_OP } from "./conflicts";
import type { Access } from "./state";

export interface TypedItems {
  readonly type: Datatype;
  readonly count: number;
  readonly bytes: number;
  /** Where it starts in its rank's part of the window. */
  readonly at: number | undefined;
}

const LIKE_A_MESSAGE =
  "An access moves data as a message does: both ends name the same basic types, and the data must fit.";

function faultOf(rule: Rule, call: Call, message: string, label: string, note: string, help: string): Fault {
  return { rule, message, parties: [partyOf(call, label)], notes: [note], help };
}

/** `sent` goes to the target `at`, and `received` comes from it. */
export function amountFault(
  call: Call,
  { reduction, fetches }: AccessNote,
  at: TypedItems,
  sent: TypedItems | null,
  received: TypedItems | null,
): Fault | null {
  const fault =
    (sent && transferFault(call, sent, "the origin", at, "the target")) ??
    (received && transferFault(call, at, "the target", received, fetches ? "the result buffer" : "the origin"));
  return (
    fault ??
    (reduction === undefined || at.count === 0 ? null : reductionFault(call, reduction, fetches === true, at.type))
  );
}

function reductionFault(call: Call, reduction: string, fetches: boolean, type: Datatype): Fault | null {
  const refusal = (problem: string, note: string, help: string): Fault =>
    faultOf("invalid-argument", call, `${call.name} ${problem}`, `${reduction} on ${type.description}`, note, help);
  if (reduction !== COMPARE_AND_SWAP && (!reduction.startsWith("MPI_") || (reduction === NO_OP && !fetches))) {
    const note = "The accumulate calls take only predefined operations, and NO_OP only where they fetch.";
    return refusal(`is given ${reduction}`, note, "get the data under an exclusive lock, combine it, and put it back.");
  }
  const groups = reduction === COMPARE_AND_SWAP ? COMPARABLE_GROUPS : groupsReducedBy(reduction);
  // A type that is built from pairs looks like any other that mixes basic types.
  if (!groups || groups.includes("pair") || type.size === 0 || type.basic === "UNKNOWN") return null;
  if (type.basic && groups.includes(BASIC_GROUPS[type.basic])) return null;
  const note =
    "An accumulate takes a datatype that is built from one predefined type, for which its operation is defined.";
  return refusal(`cannot apply ${reduction} to ${type.description}`, note, "choose another operation or datatype.");
}

function transferFault(
  call: Call,
  from: TypedItems,
  source: string,
  to: TypedItems,
  destination: string,
): Fault | null {
  if (from.type === to.type && from.count <= to.count) return null;
  const [has, takes] = [from, to].map(({ type, count }) => formatAmount(type, count));
  const difference = firstDifference(from.type, from.count, to.type, to.count);
  if (difference) {
    const { element, sent, expected } = difference;
    const message = `${call.name} moves ${sent} from ${source} into ${expected} at ${destination}`;
    const label = `${has} into ${takes}; they differ at element ${element}`;
    return faultOf("type-mismatch", call, message, label, LIKE_A_MESSAGE, "give both ends the same basic type.");
  }
  if (from.bytes <= to.bytes) return null;
  const message = `${call.name} moves ${has} from ${source}, but ${destination} has room for ${takes}`;
  const help = "give the origin and the target the same number of elements.";
  return faultOf("truncation", call, message, `${has} into ${takes}`, LIKE_A_MESSAGE, help);
}

/** For an access beyond its target's part. */
export function rangeFault({ call, target, disp, extent }: Access, ranges: Ranges): Fault | null {
  const { note, view, rank } = target;
  if (!note || note.flavor === "dynamic") return null;
  let [from, to] = [Number.POSITIVE_INFINITY, 0];
  for (let i = 0; i < ranges.length; i += 2) {
    from = Math.min(from, ranges[i]);
    to = Math.max(to, ranges[i + 1]);
  }
  if (from >= 0 && to <= note.bytes) return null;
  const { type, bytes } = extent as Extent;
  const size = plural(note.bytes, "byte");
  const fault = faultOf(
    "invalid-argument",
    call,
    `${call.name} touches bytes ${from} to ${to - 1}, but the window of rank ${rank} has ${size}`,
    `${formatAmount(type, Math.ceil(bytes / type.size))} at displacement ${disp}`,
    `A displacement counts in the units that the target has given the window, here ${plural(note.dispUnit, "byte")}.`,
    "check the displacement and the count, and that the window's size was given in bytes.",
  );
  if (view?.madeBy) fault.parties.push(partyOf(view.madeBy, `exposes ${size}`));
  return { ...fault, corrupts: [fault.parties[0]] };
}

/** The buffer of an access that is not complete has changed by the `current` call, or that call `overlaps` it. */
export function bufferFault({ call, epoch, fetches }: Access, current: Call, overlaps: boolean): Fault {
  const isRepeat = overlaps && current.site === call.site;
  const label = fetches ? "starts to fetch into it" : "hands it to MPI";
  const parties = [partyOf(call, isRepeat ? "called again on the same bytes before the first is complete" : label)];
  if (!isRepeat) parties.push(partyOf(current, overlaps ? "uses the same bytes" : "it has changed by here"));
  const messageFor = (lanes: readonly number[]): string =>
    overlaps
      ? `the buffer of ${current.name} overlaps that of an incomplete ${call.name}, on ${formatLanes(lanes)}`
      : `the buffer of an incomplete ${call.name} is changed, on ${formatLanes(lanes)}`;
  const closers = { fence: "the next {MPI_Win_fence}", start: "{MPI_Win_complete}" };
  const closer =
    closers[epoch?.kind as keyof typeof closers] ?? "{MPI_Win_flush_local}, {MPI_Win_flush} or {MPI_Win_unlock}";
  return {
    rule: "buffer-in-use",
    message: messageFor([call.lane]),
    messageFor,
    parties,
    notes: [`An access only starts in its call. Until ${closer}, MPI may read or write its buffer at any moment.`],
    help: `give each access a buffer of its own, or use the buffer again only after ${closer}.`,
  };
}
