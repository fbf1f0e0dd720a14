// The buffers of accesses, from an access's start until its rank has them back. The model's core holds a buffer only as
// long as its operation, and that of a plain MPI_Put ends with its call.
import type { BufferAddress } from "../../trace/events";
import { type Lane, rankOf } from "../../trace/lane";
import type { LiveLane } from "../model/live";
import { partitionPoint } from "../model/table";
import type { Datatype } from "../model/types";
import { type Ranges, rangesOf } from "../races/byte-ranges";
import type { FaultSink } from "../races/fault-sink";
import { HeldRanges } from "../races/held-ranges";
import { bufferFault, type TypedItems } from "./access-faults";
import type { Access } from "./state";

/** An access whose call is under way, with the data that it sends and receives. */
export interface Starting {
  readonly access: Access;
  readonly sent: TypedItems | null;
  readonly received: TypedItems | null;
}

/** One lane's accesses, by ascending `op`. Those that have their buffers back are dropped now and then. */
interface Recent {
  accesses: Access[];
  dropAt: number;
  latest: Starting;
}

export class OriginBuffers {
  private readonly recent = new Map<Lane, Recent>();
  /** By world rank: the addresses that accesses read, and those that they write. */
  private readonly held = new Map<number, readonly HeldRanges<Access>[]>();

  constructor(private readonly faults: FaultSink) {}

  add(latest: Starting): void {
    const { access } = latest;
    const recent = this.recent.get(access.lane) ?? { accesses: [], dropAt: 0, latest };
    if (recent.accesses.length >= recent.dropAt) {
      this.recent.set(access.lane, recent);
      recent.accesses = recent.accesses.filter(({ releasedBy }) => !releasedBy);
      recent.dropAt = 2 * recent.accesses.length + 64;
    }
    recent.accesses.push(access);
    recent.latest = latest;
  }

  find(lane: Lane, op: number): Access | undefined {
    const accesses = this.recent.get(lane)?.accesses ?? [];
    const access = accesses[partitionPoint(accesses.length, (i) => accesses[i].op < op)];
    return access?.op === op ? access : undefined;
  }

  starting(lane: Lane, op: number): Starting | undefined {
    const latest = this.recent.get(lane)?.latest;
    return latest?.access.op === op ? latest : undefined;
  }

  release(access: Access): void {
    if (this.held.size > 0) for (const side of this.held.get(rankOf(access.lane)) ?? []) side.release(access);
  }

  /** The recorder has seen the buffer of `op` changed, or overlapped by that of `other`. */
  conflicted({ lane, call, operations }: LiveLane, op: number, other: number | undefined): void {
    const access = this.find(lane, op);
    // The model's core reports the buffer of a request that is still open.
    if (!access || !call || (access.hasRequest && operations.get(op))) return;
    // Two operations that share bytes also change each other's data, which is no second fault.
    if (other === undefined && this.faults.log.knows(access.call)) return;
    this.faults.add(bufferFault(access, call, other !== undefined));
  }

  /** A traced program's operation has these buffers. Those of an access are held; those of a message only checked. */
  placed({ lane, call, operations }: LiveLane, op: number, send?: BufferAddress, recv?: BufferAddress): void {
    const starting = this.starting(lane, op);
    const operation = operations.get(op);
    if (!call || !operation || !(starting || this.held.has(rankOf(lane)))) return;
    const held = this.held.get(rankOf(lane)) ?? [new HeldRanges<Access>(), new HeldRanges<Access>()];
    this.held.set(rankOf(lane), held);
    // A collective's first block stands for its whole buffer.
    const own = operation.comm.of === "window" ? null : operation;
    const buffers = [starting?.sent ?? own, starting?.received ?? own].map((items, side) => {
      const given = side === 0 ? send : recv;
      const isKnown = given && !given.byteDispls && items?.type && (starting || side === 0 || !own?.collective);
      return isKnown ? addressesOf(given, items.type as Datatype, items.count) : [];
    });
    const other = held[1].find(buffers[0]) ?? held[1].find(buffers[1]) ?? held[0].find(buffers[1]);
    if (other && !this.faults.log.knows(other.call, call)) this.faults.add(bufferFault(other, call, true));
    if (starting) for (const [side, ranges] of buffers.entries()) held[side].hold(starting.access, ranges);
  }
}

function addressesOf({ address }: BufferAddress, type: Datatype, count: number): Ranges {
  return type.basic === "UNKNOWN" ? [] : (rangesOf({ type, base: address, skip: 0, bytes: count * type.size }) ?? []);
}
