// Turns each collective into a call of the library, with the lengths that the members compare first.
import { NULL_PEER, ROOT_PEER } from "../../trace/events";
import type { Collective, Reducer } from "../collective";
import { mix } from "../embedded/hash";
import type { Edge } from "./agreement";
import { copyOf, emptyBlocks, overlap, Span, scratch } from "./blocks";
import { type NativeContext, SIDE_TAGS } from "./context";
import { type Calls, type MpiLibrary, pinned } from "./library";
import { fold, isExact, type Reductions } from "./reductions";

/** The arguments of a nonblocking call, all but its request. */
export type LibraryCall = readonly [name: keyof Calls, ...args: Parameters<Calls["Ibcast"]>];

export interface NativeCollectivePlan {
  /** Lengths that all members must have alike. */
  readonly shape?: number;
  readonly outgoing?: readonly Edge[];
  readonly incoming?: readonly Edge[];
  /** The rank waits only for those that send to it. All members come to the same answer. */
  readonly direct?: boolean;
  /** The rank only sends, from copies: the program need not wait. */
  readonly buffered?: boolean;
  readonly calls: readonly LibraryCall[];
  /** Runs when the calls have finished. */
  after?(): void;
}

type Of<Kind extends Collective["kind"]> = Extract<Collective, { kind: Kind }>;
type Blocks = readonly Uint8Array[];

/** A direct broadcast or reduction costs its root a message per rank; beyond this, the library's trees win. */
const DIRECT_RANKS = 64;
/** Up to this many bytes from all ranks together, an allreduce that rounds is combined as on the embedded engine. */
const FOLDED_BYTES = 1 << 16;
const NOTHING = scratch(0).subarray(0, 0);

export class Planner {
  private readonly byte: number;

  /** `eagerLimit` is -1 where nothing is buffered. */
  constructor(
    private readonly mpi: MpiLibrary,
    private readonly reductions: Reductions,
    private readonly eagerLimit: number,
  ) {
    this.byte = mpi.abi.handles.BYTE;
  }

  plan(context: NativeContext, collective: Collective): NativeCollectivePlan {
    switch (collective.kind) {
      case "barrier":
        // Comparing the arguments has synchronised the members already.
        return { calls: [] };
      case "bcast":
        return this.bcast(context, collective);
      case "gather":
        return this.gather(context, collective.root, collective.send, collective.recv);
      case "scatter":
        return this.scatter(context, collective);
      case "allgather":
        return this.allgather(context, collective.send, collective.recv);
      case "alltoall":
        return this.alltoall(context, collective);
      case "reduce":
        return this.reduce(context, collective);
      case "allreduce":
        return this.allreduce(context, collective.send, collective.recv, collective.reducer);
      case "scan":
      case "exscan":
        return this.scan(context, collective.kind, collective.send, collective.recv, collective.reducer);
      case "reduce-scatter":
        return this.reduceScatter(context, collective);
      case "neighbours":
        return this.neighbours(context, collective);
    }
  }

  private bcast(context: NativeContext, { root, data }: Of<"bcast">): NativeCollectivePlan {
    const block = root === NULL_PEER ? NOTHING : (data ?? NOTHING);
    const sending = isRoot(context, root);
    const direct = this.goesDirectly(context, block);
    const buffered = direct && (sending || root === NULL_PEER) && this.fits(block);
    // Some libraries skip an empty broadcast, and so lose step with ranks that cannot know that it is empty.
    const buffer = block.length === 0 ? scratch(1) : buffered ? copyOf(block) : pinned(block);
    return {
      outgoing: sending ? edges(context, repeated(context, block)) : [],
      incoming: rootEdge(context, root, block),
      direct,
      buffered,
      calls: context.remote
        ? this.bcastAcross(context, root, buffer)
        : [["Ibcast", buffer, buffer.length, this.byte, root, context.comm]],
    };
  }

  /** MPICH's MPI_Ibcast on an intercommunicator delivers wrong data unless the root is 0, so these are messages. */
  private bcastAcross(context: NativeContext, root: number, buffer: Uint8Array): LibraryCall[] {
    const message = (name: "Isend" | "Irecv", peer: number): LibraryCall => [
      name,
      buffer,
      buffer.length,
      this.byte,
      context.sideRankOf(peer),
      SIDE_TAGS.broadcast,
      context.side,
    ];
    if (root === ROOT_PEER) return context.peers.map((_, peer) => message("Isend", peer));
    return root === NULL_PEER ? [] : [message("Irecv", root)];
  }

  private gather(
    context: NativeContext,
    root: number,
    send: Uint8Array | null,
    recv: Blocks | null,
  ): NativeCollectivePlan {
    const blocks = isRoot(context, root) ? recv : null;
    const block = blocks || root === NULL_PEER ? NOTHING : (send ?? NOTHING);
    const buffered = !blocks && this.fits(block);
    const own = ownPlace(context);
    if (blocks && send && own >= 0) copyOwn(send, blocks[own]);
    const span = new Span(blocks ?? repeated(context, NOTHING), own, false);
    const from = buffered ? copyOf(block) : pinned(block);
    const { byte } = this;
    return {
      outgoing: rootEdge(context, root, block),
      incoming: blocks ? edges(context, blocks) : [],
      direct: this.eagerLimit >= 0,
      buffered,
      calls: [["Igatherv", from, from.length, byte, ...spread(span), byte, this.rootOf(root), context.comm]],
      after: () => span.store(),
    };
  }

  private scatter(context: NativeContext, { root, send, recv }: Of<"scatter">): NativeCollectivePlan {
    const blocks = isRoot(context, root) ? send : null;
    const into = blocks || root === NULL_PEER ? NOTHING : pinned(recv ?? NOTHING);
    const own = ownPlace(context);
    const buffered = blocks ? blocks.every((block, i) => i === own || this.fits(block)) : false;
    if (blocks && recv && own >= 0) copyOwn(blocks[own], recv);
    const span = new Span(blocks ?? repeated(context, NOTHING), own, buffered).load();
    const { byte } = this;
    return {
      outgoing: blocks ? edges(context, blocks) : [],
      incoming: rootEdge(context, root, into),
      direct: this.eagerLimit >= 0,
      buffered: buffered && this.eagerLimit >= 0,
      calls: [["Iscatterv", ...spread(span), byte, into, into.length, byte, this.rootOf(root), context.comm]],
    };
  }

  private allgather(context: NativeContext, send: Uint8Array, recv: Blocks): NativeCollectivePlan {
    const span = new Span(recv, -1, false);
    const from = recv.some((block) => overlap(block, send)) ? copyOf(send) : send;
    return {
      outgoing: edges(context, repeated(context, send), -1),
      incoming: edges(context, recv, -1),
      calls: [["Iallgatherv", addressOf(from), from.length, this.byte, ...spread(span), this.byte, context.comm]],
      after: () => span.store(),
    };
  }

  private alltoall(context: NativeContext, { send, recv }: Of<"alltoall">): NativeCollectivePlan {
    const inPlace = send.some((block, i) => overlap(block, recv[i]));
    const [from, to] = [new Span(send, -1, inPlace).load(), new Span(recv, -1, false)];
    return {
      outgoing: edges(context, send, -1),
      incoming: edges(context, recv, -1),
      calls: [["Ialltoallv", ...spread(from), this.byte, ...spread(to), this.byte, context.comm]],
      after: () => to.store(),
    };
  }

  private reduce(context: NativeContext, { root, send, recv, reducer }: Of<"reduce">): NativeCollectivePlan {
    const into = isRoot(context, root) ? recv : null;
    // In the library's tree, a rank that has left early would hold up the data that it is to pass on.
    if (context.remote || this.goesDirectly(context, send as Uint8Array)) {
      const parts = into && emptyBlocks(context.peers.length, into.length);
      const after = (): void => void (parts && into.set(fold(parts, reducer)));
      return { ...this.gather(context, root, send, parts), after };
    }
    return this.reduction("Ireduce", send as Uint8Array, into, reducer, [root, context.comm]);
  }

  private allreduce(
    context: NativeContext,
    send: Uint8Array,
    recv: Uint8Array,
    reducer: Reducer,
  ): NativeCollectivePlan {
    const { length } = context.peers;
    if (!context.remote && (isExact(reducer) || length * send.length > FOLDED_BYTES)) {
      return this.reduction("Iallreduce", send, recv, reducer, [context.comm]);
    }
    const parts = emptyBlocks(length, recv.length);
    return { ...this.allgather(context, send, parts), after: () => recv.set(fold(parts, reducer)) };
  }

  private scan(
    context: NativeContext,
    kind: string,
    send: Uint8Array,
    recv: Uint8Array,
    reducer: Reducer,
  ): NativeCollectivePlan {
    const into = kind === "exscan" && context.rank === 0 ? null : recv;
    return this.reduction(kind === "scan" ? "Iscan" : "Iexscan", send, into, reducer, [context.comm]);
  }

  private reduceScatter(
    context: NativeContext,
    { send, recv, blockBytes, reducer }: Of<"reduce-scatter">,
  ): NativeCollectivePlan {
    const whole = new Uint8Array(blockBytes.reduce((sum, bytes) => sum + bytes, 0));
    const from = blockBytes.slice(0, context.rank).reduce((sum, bytes) => sum + bytes, 0);
    const plan = this.allreduce(context, send, whole, reducer);
    const after = (): void => {
      plan.after?.();
      recv.set(whole.subarray(from, from + blockBytes[context.rank]));
    };
    return { ...plan, shape: context.remote ? 0 : blockBytes.reduce(mix, 0), after };
  }

  /** A context has no topology in the library, so these are its point-to-point calls. */
  private neighbours(
    context: NativeContext,
    { cartesian, sources, destinations, send, recv }: Of<"neighbours">,
  ): NativeCollectivePlan {
    const calls: LibraryCall[] = [];
    const list = (name: "Isend" | "Irecv", peers: readonly number[], blocks: Blocks, flip: number): Edge[] => {
      const seen = new Map<number, number>();
      return peers.flatMap((peer, i) => {
        if (peer === NULL_PEER) return [];
        const slot = cartesian ? i ^ flip : (seen.get(peer) ?? 0);
        seen.set(peer, slot + 1);
        const [block, tag] = [blocks[i], SIDE_TAGS.neighbour + (cartesian ? slot : 0)];
        calls.push([name, addressOf(block), block.length, this.byte, peer, tag, context.side]);
        return [{ peer, bytes: block.length, slot }];
      });
    };
    const incoming = list("Irecv", sources, recv, 1);
    const buffered = incoming.length === 0 && send.every((block) => this.fits(block));
    const outgoing = list("Isend", destinations, buffered ? send.map(copyOf) : send, 0);
    return { outgoing, incoming, direct: this.eagerLimit >= 0, buffered: buffered && this.eagerLimit >= 0, calls };
  }

  /** A null `recv` drops what the library leaves there. */
  private reduction(
    name: keyof Calls,
    send: Uint8Array,
    recv: Uint8Array | null,
    reducer: Reducer,
    rest: readonly number[],
  ): NativeCollectivePlan {
    const bytes = send.length;
    if (bytes === 0) return { calls: [] };
    const { count, type, op, release } = this.reductions.operands(reducer, bytes);
    const from = recv && overlap(send, recv) ? copyOf(send) : pinned(send);
    return {
      shape: bytes,
      calls: [[name, from, pinned(recv ?? scratch(bytes)), count, type, op, ...rest]],
      after: release,
    };
  }

  private fits(block: Uint8Array): boolean {
    return block.length <= this.eagerLimit;
  }

  /** On an intercommunicator some members do not know the length, so it must not decide. */
  private goesDirectly(context: NativeContext, block: Uint8Array): boolean {
    return context.remote ? this.eagerLimit >= 0 : this.fits(block) && context.members.length <= DIRECT_RANKS;
  }

  private rootOf(root: number): number {
    return root === ROOT_PEER ? this.mpi.abi.root : root === NULL_PEER ? this.mpi.abi.procNull : root;
  }
}

/** This rank's index among its peers, or -1. */
function ownPlace(context: NativeContext): number {
  return context.remote ? -1 : context.rank;
}

function isRoot(context: NativeContext, root: number): boolean {
  return context.remote ? root === ROOT_PEER : root === context.rank;
}

function repeated(context: NativeContext, block: Uint8Array): Blocks {
  return context.peers.map(() => block);
}

function edges(context: NativeContext, blocks: Blocks, skipped = ownPlace(context)): Edge[] {
  return blocks.map(({ length }, peer) => ({ peer, bytes: length, slot: 0 })).filter(({ peer }) => peer !== skipped);
}

function rootEdge(context: NativeContext, root: number, block: Uint8Array): Edge[] {
  return root === NULL_PEER || isRoot(context, root) ? [] : [{ peer: root, bytes: block.length, slot: 0 }];
}

function spread({ base, counts, displs }: Span): ArrayBufferView[] {
  return [base, counts, displs];
}

function addressOf(block: Uint8Array): Uint8Array {
  return block.length > 0 ? pinned(block) : NOTHING;
}

/** Lengths differ only in a mismatch, which the checks report. */
function copyOwn(from: Uint8Array, to: Uint8Array): void {
  if (from.length === to.length) to.set(from);
}
