// A library that is given a mismatched collective may crash, hang or mix up the data. So the members first compare
// their arguments on the side channel, and a rank takes in data only from ranks that agree with it.

import { mix } from "../embedded/hash";
import type { EngineError } from "../engine";
import { type NativeContext, SIDE_TAGS } from "./context";
import { type MpiLibrary, pinned, words } from "./library";
import type { Requests, Waiter } from "./requests";

/** A block on its way to or from a peer. `slot` tells apart the blocks between one pair of ranks. */
export interface Edge {
  readonly peer: number;
  readonly bytes: number;
  readonly slot: number;
}

/** One rank's view of a collective. */
export interface CallSummary {
  /** A hash of what all members pass alike. */
  readonly signature: number;
  readonly outgoing: readonly Edge[];
  readonly incoming: readonly Edge[];
}

export interface AgreementHooks {
  onMismatch(): void;
  onError(error: EngineError): void;
}

export class Agreement {
  constructor(
    private readonly mpi: MpiLibrary,
    private readonly requests: Requests,
    private readonly hooks: AgreementHooks,
  ) {}

  /**
   * Waits for every member. One sum compares everything: the signatures add up to a multiple of each one, and each
   * block's hash is added by its sender and taken away by its receiver.
   */
  withAll(context: NativeContext, { signature, outgoing, incoming }: CallSummary, onAgreed: () => void): void {
    const me = context.sideRank;
    let balance = 0;
    for (const edge of outgoing) balance = (balance + hash(me, context.sideRankOf(edge.peer), edge)) | 0;
    for (const edge of incoming) balance = (balance - hash(context.sideRankOf(edge.peer), me, edge)) | 0;
    const mine = pinned(Float64Array.of(signature, balance));
    const sums = pinned(new Float64Array(2));
    const { DOUBLE, SUM } = this.mpi.abi.handles;
    this.requests.add(
      this.mpi.call.Iallreduce(mine, sums, 2, DOUBLE, SUM, context.side, this.requests.next),
      this.comparing(() => sums[0] === mine[0] * context.sideSize && sums[1] % 2 ** 32 === 0, onAgreed),
    );
  }

  /** Waits only for the ranks that send to this one. Each pair exchanges one word, whatever its number of blocks. */
  withSenders(context: NativeContext, { signature, outgoing, incoming }: CallSummary, onAgreed: () => void): void {
    const byPeer = (edges: readonly Edge[]): Map<number, number> => {
      const sums = new Map<number, number>();
      for (const edge of edges) {
        const peer = context.sideRankOf(edge.peer);
        sums.set(peer, ((sums.get(peer) ?? signature) + hash(0, 0, edge)) | 0);
      }
      return sums;
    };
    this.exchange(context, SIDE_TAGS.header, byPeer(outgoing), byPeer(incoming), onAgreed);
  }

  /** Sends a word to some ranks of the side channel, and expects one from some. */
  exchange(
    { side }: NativeContext,
    tag: number,
    sent: ReadonlyMap<number, number>,
    expected: ReadonlyMap<number, number>,
    onAgreed: () => void,
  ): void {
    const { mpi, requests } = this;
    const { INT32_T } = mpi.abi.handles;
    for (const [peer, value] of sent) {
      const word = words(1).fill(value);
      const waiter: Waiter = { buffers: word, finish: (error) => error && this.hooks.onError(error) };
      requests.add(mpi.call.Isend(word, 1, INT32_T, peer, tag, side, requests.next), waiter);
    }
    let missing = expected.size;
    if (missing === 0) onAgreed();
    for (const [peer, value] of expected) {
      const word = words(1);
      const waiter = this.comparing(
        () => word[0] === value,
        () => --missing === 0 && onAgreed(),
      );
      requests.add(mpi.call.Irecv(word, 1, INT32_T, peer, tag, side, requests.next), waiter);
    }
  }

  private comparing(agrees: () => boolean, onAgreed: () => void): Waiter {
    return {
      finish: (error) => {
        if (error) this.hooks.onError(error);
        else if (agrees()) onAgreed();
        else this.hooks.onMismatch();
      },
    };
  }
}

function hash(from: number, to: number, { bytes, slot }: Edge): number {
  return mix(mix(mix(mix(0, from), to), slot), bytes);
}

/** Takes the next place in the context's order of collectives. The result starts `start` once all before it have. */
export function enqueue(context: NativeContext, start: () => void): () => void {
  const { queue } = context;
  const turn: (typeof queue)[number] = { start: null };
  queue.push(turn);
  return () => {
    turn.start = start;
    while (queue[0]?.start) queue.shift()?.start?.();
  };
}
