// The buffers of accesses, from an access's start until its rank has them back. The model's core holds a buffer only as
// long as its operation, and that of a plain MPI_Put ends with its call.
import type { BufferAddress } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import type { LiveLane } from "../model/live";
import type { Call, Datatype } from "../model/types";
import { type Ranges, rangesOf } from "../races/byte-ranges";
import type { FaultSink } from "../races/fault-sink";
import { HeldRanges } from "../races/held-ranges";
import { bufferFault, type TypedItems } from "./access-faults";
import type { Access } from "./state";

/** What an access has borrowed from its program. */
export interface Loan {
  readonly access: Access;
  readonly sent: TypedItems | null;
  readonly received: TypedItems | null;
  /** Those of its buffers that lie in the window, as accesses to it. */
  readonly inWindow: Access[];
}

export class OriginBuffers {
  /** By lane and `op`. */
  private readonly loans = new Map<Lane, Map<number, Loan>>();
  /** By lane: the loans that its latest completing call has ended. That call is where a changed buffer is noticed. */
  private readonly ended = new Map<Lane, { call: Call; accesses: Map<number, Access> }>();
  /** By world rank: the addresses that accesses read, and those that they write. */
  private readonly held = new Map<number, readonly HeldRanges<Access>[]>();

  constructor(private readonly faults: FaultSink) {}

  lend(loan: Loan): void {
    const { lane, op } = loan.access;
    if (!this.loans.has(lane)) this.loans.set(lane, new Map());
    this.loans.get(lane)?.set(op, loan);
  }

  find(lane: Lane, op: number): Loan | undefined {
    return this.loans.get(lane)?.get(op);
  }

  end({ access }: Loan, call: Call): void {
    const { lane, op } = access;
    this.loans.get(lane)?.delete(op);
    for (const side of this.held.get(rankOf(lane)) ?? []) side.release(access);
    if (this.ended.get(lane)?.call !== call) this.ended.set(lane, { call, accesses: new Map() });
    this.ended.get(lane)?.accesses.set(op, access);
  }

  /** The recorder has seen the buffer of `op` changed, or overlapped by that of `other`. */
  conflicted({ lane, call, operations }: LiveLane, op: number, other: number | undefined): void {
    const access = this.find(lane, op)?.access ?? this.ended.get(lane)?.accesses.get(op);
    // The model's core reports the buffer of a request that is still open.
    if (!access || !call || (access.hasRequest && operations.get(op))) return;
    // Two operations that share bytes also change each other's data, which is no second fault.
    if (other === undefined && this.faults.log.knows(access.call)) return;
    this.faults.add(bufferFault(access, call, other !== undefined));
  }

  /** A traced program's operation has these buffers. Those of an access are held; those of a message only checked. */
  placed({ lane, call, operations }: LiveLane, op: number, send?: BufferAddress, recv?: BufferAddress): void {
    const loan = this.find(lane, op);
    const operation = operations.get(op);
    if (!call || !operation || !(loan || this.held.has(rankOf(lane)))) return;
    const held = this.held.get(rankOf(lane)) ?? [new HeldRanges<Access>(), new HeldRanges<Access>()];
    this.held.set(rankOf(lane), held);
    // A collective's first block stands for its whole buffer.
    const own = operation.comm.of === "window" ? null : operation;
    const buffers = [loan?.sent ?? own, loan?.received ?? own].map((items, side) => {
      const given = side === 0 ? send : recv;
      const isKnown = given && !given.byteDispls && items?.type && (loan || side === 0 || !own?.collective);
      return isKnown ? addressesOf(given, items.type as Datatype, items.count) : [];
    });
    const other = held[1].find(buffers[0]) ?? held[1].find(buffers[1]) ?? held[0].find(buffers[1]);
    if (other && !this.faults.log.knows(other.call, call)) this.faults.add(bufferFault(other, call, true));
    if (loan) for (const [side, ranges] of buffers.entries()) held[side].hold(loan.access, ranges);
  }
}

function addressesOf({ address }: BufferAddress, type: Datatype, count: number): Ranges {
  return type.basic === "UNKNOWN" ? [] : (rangesOf({ type, base: address, skip: 0, bytes: count * type.size }) ?? []);
}
