// Checks a traced program's buffers by their addresses. The TypeScript library does the same on its arrays.
import { type BufferAddress, NULL_PEER, type TraceEvent } from "../../trace/events";
import { rankOf } from "../../trace/lane";
import { Footprint } from "../../trace/rules/footprint";
import { type Interval, IntervalTree } from "../../trace/rules/interval-tree";
import { isOneRun, walk } from "../../trace/rules/type-walk";
import { type Block, blocksOf, spanOf } from "./buffer-blocks";
import { formatAmount } from "./datatypes";
import type { ModelExtension } from "./extension";
import type { LiveCall, LiveLane, LiveOperation } from "./live";
import type { Model } from "./model";
import type { Datatype } from "./types";
import { refuse } from "./validation";

/** No system maps the first page, so data there means a null pointer, and data beyond it MPI_BOTTOM. */
const FIRST_PAGE_BYTES = 4096;
/** A buffer of more pieces than this is not compared with others. */
const MAX_PIECES = 1 << 18;

/** One buffer argument. */
class Buffer {
  readonly start: number;
  readonly end: number;
  private bytes: Footprint<null> | null | undefined;

  constructor(
    readonly operation: LiveOperation,
    readonly receives: boolean,
    readonly blocks: readonly Block[],
  ) {
    ({ start: this.start, end: this.end } = spanOf(blocks));
  }

  /** Null where it has too many pieces. It is worked out only when spans cross. */
  get footprint(): Footprint<null> | null {
    if (this.bytes === undefined) this.bytes = footprintOf(this.blocks);
    return this.bytes;
  }
}

type Trees = Record<"sends" | "receives", IntervalTree<Buffer>>;

export class Buffers implements ModelExtension {
  /** By world rank: the buffers that pending requests send from, and those that they receive into. */
  private readonly pending = new Map<number, Trees>();
  private readonly held = new Map<LiveOperation, Interval<Buffer>[]>();
  /** The latest buffer of a blocking call, since MPI_Sendrecv has two operations. */
  private readonly latest = new Map<number, Buffer>();
  /** The most items of a type that are known not to overlap each other. */
  private readonly disjointCounts = new WeakMap<Datatype, number>();

  constructor(private readonly model: Model) {}

  /** Whether a receive's type overlaps itself does not depend on its address. */
  started(operation: LiveOperation): void {
    const { traits, type, collective, call, peer } = operation;
    if (!collective && (traits.data !== "in" || !type?.layout || peer === NULL_PEER)) return;
    const [block, ...others] = blocksOf(operation, { address: FIRST_PAGE_BYTES }, true);
    if (!block?.type.layout || others.length > 0 || !this.overlapsItself(block)) return;
    refuse(call, {
      rule: "invalid-buffer",
      message: `the receive buffer, ${formatAmount(block.type, block.count)}, names some bytes more than once`,
      help: "a datatype that overlaps itself can be sent, but not received into; check its strides and its extent.",
    });
  }

  note(lane: LiveLane, event: TraceEvent): void {
    if (event.kind !== "buffers" || !lane.call) return;
    const operation = lane.operations.get(event.op);
    if (!operation || (operation.peer === NULL_PEER && operation.traits.meets === "partner")) return;
    if (event.send) this.check(lane, operation, event.send, false);
    if (event.recv) this.check(lane, operation, event.recv, true);
  }

  completed(operation: LiveOperation): void {
    const intervals = operation.blocking ? undefined : this.held.get(operation);
    if (!intervals) return;
    this.held.delete(operation);
    const trees = this.treesOf(rankOf(operation.lane));
    for (const interval of intervals) (interval.value.receives ? trees.receives : trees.sends).remove(interval);
  }

  private check(lane: LiveLane, operation: LiveOperation, given: BufferAddress, receives: boolean): void {
    const blocks = blocksOf(operation, given, receives);
    if (blocks.length === 0) return;
    const buffer = new Buffer(operation, receives, blocks);
    if (this.isValid(lane.call as LiveCall, buffer)) this.claim(lane, buffer);
  }

  private isValid(call: LiveCall, buffer: Buffer): boolean {
    const rule = "invalid-buffer";
    const which = buffer.receives ? "the receive buffer" : "the send buffer";
    if (buffer.start < FIRST_PAGE_BYTES) {
      const [{ type, count }] = buffer.blocks;
      const message = `${which} is a null pointer, but is to hold ${formatAmount(type, count)}`;
      return refuse(call, { rule, message, help: "allocate the buffer on this rank before the call.", stops: true });
    }
    if (buffer.receives && buffer.blocks.length > 1 && (buffer.footprint?.overlapsItself() ?? this.giveUp())) {
      return refuse(call, {
        rule,
        message: `the blocks of ${which} overlap`,
        help: "check the displacements against the counts.",
      });
    }
    const other = this.latest.get(call.lane);
    this.latest.set(call.lane, buffer);
    const isPair =
      other?.operation.call === call && other.receives !== buffer.receives && !call.name.startsWith("MPI_Start");
    if (!isPair || /replace|bcast/i.test(call.name) || !this.overlap(other, buffer)) return true;
    const message = "the send buffer and the receive buffer overlap";
    if (other.start !== buffer.start) {
      const help = "they start at different addresses, so one may be too small for its count and datatype.";
      return refuse(call, { rule, message, help, mayBeSymptom: true });
    }
    const help = buffer.operation.collective
      ? "pass IN_PLACE to work on one array, or give the call two arrays."
      : "use {MPI_Sendrecv_replace} to work on one array, or give the call two arrays.";
    return refuse(call, { rule, message, help });
  }

  private claim(lane: LiveLane, buffer: Buffer): void {
    const { operation, start, end } = buffer;
    if (operation.blocking && this.held.size === 0) return;
    const { sends, receives } = this.treesOf(rankOf(lane.lane));
    const isOwn = (other: Buffer): boolean =>
      other.operation === operation || (other.operation.call === operation.call && /replace/.test(operation.call.name));
    const conflicts = (other: Buffer): boolean => !isOwn(other) && this.overlap(other, buffer);
    const other = receives.find(start, end, conflicts) ?? (buffer.receives ? sends.find(start, end, conflicts) : null);
    if (other) this.model.listener.conflicted?.(other.operation, operation, lane.call);
    if (operation.blocking) return;
    const interval = (buffer.receives ? receives : sends).add(start, end, buffer);
    this.held.set(operation, this.held.get(operation)?.concat(interval) ?? [interval]);
  }

  private overlap(a: Buffer, b: Buffer): boolean {
    if (a.start >= b.end || b.start >= a.end) return false;
    return a.footprint && b.footprint ? a.footprint.overlaps(b.footprint) : this.giveUp();
  }

  private overlapsItself({ type, count }: Block): boolean {
    // Items that lie further apart than one item's span cannot meet.
    const near = Math.min(
      count,
      Math.ceil(type.trueExtent / Math.max(1, Math.abs(type.extent))) + (type.extent === 0 ? 1 : 0),
    );
    if (isOneRun(type, near) || near <= (this.disjointCounts.get(type) ?? 0)) return false;
    const overlaps =
      footprintOf([
        { address: Math.abs(type.trueLb) + near * Math.abs(type.extent), type, count: near },
      ])?.overlapsItself() ?? this.giveUp();
    if (!overlaps) this.disjointCounts.set(type, near);
    return overlaps;
  }

  private giveUp(): false {
    this.model.unchecked.add(`whether buffers of more than ${MAX_PIECES.toLocaleString("en-US")} pieces overlap`);
    return false;
  }

  private treesOf(rank: number): Trees {
    let trees = this.pending.get(rank);
    if (!trees) {
      trees = { sends: new IntervalTree(), receives: new IntervalTree() };
      this.pending.set(rank, trees);
    }
    return trees;
  }
}

function footprintOf(blocks: readonly Block[]): Footprint<null> | null {
  const footprint = new Footprint(null);
  let pieces = 0;
  const add = (start: number, length: number, count: number, stride: number): boolean => {
    footprint.add(start, length, count, stride);
    return ++pieces < MAX_PIECES;
  };
  return blocks.every(({ address, type, count }) => walk(type, address, count, add)) ? footprint : null;
}
