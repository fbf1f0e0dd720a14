import { NULL_PEER, type TraceEvent } from "../../trace/events";
import type { Lane } from "../../trace/lane";
import { type Fault, partyOf } from "../fault";
import type { FaultLog } from "../merge";
import { KINDS } from "../model/kinds";
import type { LiveLane, LiveOperation } from "../model/live";
import type { Model } from "../model/model";
import type { Call, Operation } from "../model/types";
import { callTextAt } from "../source/call-text";
import { formatLanes } from "../text";
import type { Check } from "./check";

const RULE = "Until its request completes, a buffer belongs to MPI, which may read or write it at any moment.";
const COPIED_SECTION =
  "An array section that is not contiguous may be passed as a temporary copy, which is gone when the call returns. " +
  "Pass its first element and a datatype from {MPI_Type_vector} instead.";
const PARTLY_WATCHED =
  "Reads of a pending operation's buffer are not seen, and writes only in part: see `buffer-in-use` in the manual.";

/** A pending request's buffer is changed, read, or overlapped by another operation's. */
export class BufferInUseCheck implements Check {
  /** By lane: its latest fault, and the call that showed it. */
  private readonly latest = new Map<Lane, { cause: string; callIndex: number }>();

  constructor(
    private readonly model: Model,
    readonly log: FaultLog,
  ) {}

  started({ kind, blocking, traits, peer, arguments: given }: LiveOperation): void {
    if (!this.model.isTraced || (blocking && kind !== "get")) return;
    if (given?.send || given?.recv || (traits.data === "in" && (peer !== NULL_PEER || kind === "file-read")))
      this.model.limits.add(PARTLY_WATCHED);
  }

  conflicted(pending: LiveOperation, other: Operation | null, current: Call | null): void {
    // A message to or from nobody leaves its buffer alone.
    if (pending.peer === NULL_PEER && pending.traits.meets === "partner") return;
    // Two operations that share bytes also change each other's data, which is no second fault.
    if (!other && this.log.knows(pending.call)) return;
    // One write can change the buffers of all the requests that were pending together.
    const last = this.latest.get(pending.lane);
    const cause = last && pending.call.index < last.callIndex ? last.cause : `${pending.id}`;
    this.latest.set(pending.lane, { cause, callIndex: (current ?? pending.call).index });
    const fault = bufferInUse(pending, other, current, this.describeBuffer(pending));
    if (this.isArraySection(pending)) fault.notes.push(COPIED_SECTION);
    this.log.add({ ...fault, cause });
  }

  noted(lane: LiveLane, event: TraceEvent): void {
    const operation = event.kind === "early-read" ? this.model.operations.find(lane, event.op) : undefined;
    if (operation && event.kind === "early-read") this.readEarly(operation, String(event.effect));
  }

  /** Whether the source shows one that skips elements: with a stride, or across columns. */
  private isArraySection({ call: { site, name } }: Operation): boolean {
    const { language, sources } = this.model;
    const text = language === "fortran" && site ? callTextAt(sources, language, site, name)?.arguments[0] : undefined;
    return /\([^:,]*,.*:|:[^,]*:|\([^,]*\w\s*:[^,]*,.*:/.test(text ?? "");
  }

  /** "the buffer `field`". */
  private describeBuffer({ call }: Operation): string {
    const name = this.model.isTraced ? this.model.names.ofBuffer(call.site, call.name) : "";
    return name ? `the buffer \`${name}\`` : "the buffer";
  }

  /** `effect` says what changed when `check` filled the buffer with other bytes. */
  private readEarly({ call, lane }: Operation, effect: string): void {
    const messageFor = (lanes: readonly Lane[]): string =>
      `the buffer of a pending ${call.name} is read before the request completes, on ${formatLanes(lanes)}`;
    const parties = [partyOf(call, "starts to receive into it")];
    this.log.add({
      rule: "buffer-in-use",
      message: messageFor([lane]),
      messageFor,
      parties,
      notes: [effect, RULE],
      help: "wait for the request before you read its buffer.",
      corrupts: parties,
    });
  }
}

function bufferInUse(pending: Operation, other: Operation | null, current: Call | null, buffer: string): Fault {
  const { name } = pending.call;
  const parties = [
    partyOf(pending.call, KINDS[pending.kind].data === "in" ? "starts to receive into it" : "hands it to MPI"),
  ];
  if (other?.call.site === pending.call.site && other.call.name === name)
    parties[0].label = "called again on the same bytes before the wait";
  else if (other)
    parties.push(partyOf(other.call, `${KINDS[other.kind].data === "in" ? "receives into" : "uses"} the same bytes`));
  else if (current && current.id !== pending.call.id) parties.push(partyOf(current, "it has changed by here"));
  const messageFor = (lanes: readonly number[]): string =>
    other
      ? `the buffer of ${other.call.name} overlaps that of a pending ${name}, on ${formatLanes(lanes)}`
      : `${buffer} of a pending ${name} is changed, on ${formatLanes(lanes)}`;
  return {
    rule: "buffer-in-use",
    message: messageFor([pending.lane]),
    messageFor,
    parties,
    notes: [RULE],
    help: other
      ? "give each operation bytes of its own (check the offsets and counts), or wait for the first before the second."
      : "wait for the request before you write to its buffer, or give each request a buffer of its own.",
    corrupts: parties,
  };
}
