import { type Fault, partyOf } from "../fault";
import { FaultLog } from "../merge";
import { formatAmount } from "../model/datatypes";
import { type LiveCall, type LiveOperation, NEVER } from "../model/live";
import type { Model } from "../model/model";
import { isTruncated } from "../model/operations";
import type { Datatype, Operation } from "../model/types";
import { describeOperation } from "../model/waits";
import { formatLane, plural } from "../text";
import type { Check } from "./check";

/** A message is longer than the receive that it matched. */
export function truncation(send: Operation, recv: Operation): Fault {
  const [sendType, recvType] = [send.type, recv.type] as Datatype[];
  const room = formatAmount(recvType, recv.count);
  const needed = recvType.size > 0 ? formatAmount(recvType, Math.ceil(send.bytes / recvType.size)) : "the message";
  return {
    rule: "truncation",
    message: `${formatLane(send.lane)} sends ${formatAmount(sendType, send.count)}, but ${formatLane(recv.lane)} has room for ${room}`,
    parties: [
      partyOf(send.call, `sends ${describeOperation(send)} (${plural(send.bytes, "byte")})`),
      partyOf(recv.call, `has room for ${room} (${plural(recv.count * recvType.size, "byte")})`),
    ],
    notes: ["A message may be shorter than its receive, but never longer."],
    help: `make room for ${needed}, or ask {MPI_Probe} for the length before you receive.`,
  };
}

/** Truncations that no error reports: the request is freed, the library says nothing, or the job ends first. */
export class TruncationCheck implements Check {
  private readonly log: FaultLog;
  /** Receives that are too short, and not yet completed. */
  private readonly open = new Set<LiveOperation>();

  constructor(
    private readonly model: Model,
    onChange: () => void,
  ) {
    this.log = new FaultLog(onChange);
  }

  get faults(): readonly Fault[] {
    return this.log.faults;
  }

  matched(_send: LiveOperation, recv: LiveOperation): void {
    if (!isTruncated(recv)) return;
    if (recv.abandoned) this.report(recv);
    else if (this.model.isTraced && recv.completedNs === NEVER) this.open.add(recv);
  }

  received(send: LiveOperation, recv: LiveOperation): void {
    if (recv.completedNs === NEVER) this.matched(send, recv);
  }

  abandoned(operation: LiveOperation): void {
    this.open.delete(operation);
    if (isTruncated(operation)) this.report(operation);
  }

  left({ completed, awaited, extras }: LiveCall): void {
    if (this.open.size === 0) return;
    for (const recv of extras?.error ? awaited : completed)
      if (this.open.delete(recv) && !extras?.error) this.report(recv);
  }

  /** The receives whose ranks have died or hung in the call that awaits them. */
  unfinished(): Fault[] {
    const isAwaited = (recv: LiveOperation): boolean =>
      this.model.laneOf(recv.lane).call?.awaited.includes(recv) ?? false;
    return [...this.open].filter(isAwaited).map((recv) => truncation(recv.partner as Operation, recv));
  }

  private report(recv: LiveOperation): void {
    this.log.add(truncation(recv.partner as Operation, recv));
  }
}
