import type { Allocation } from "../../trace/events";
import type { Context } from "../engine";

// Counters that the threads of a rank have in common.
const COLLECTIVES = 0;
const RECOVERIES = 1;
const ACKNOWLEDGED = 2;

/** What `share` hands to another thread. */
export interface ContextToken {
  id: number;
  members: readonly number[];
  remote: readonly number[] | null;
  rank: number;
  allocation: Allocation | null;
  counters: Int32Array;
}

export class EmbeddedContext implements Context {
  /** Whom ranks in arguments name: the remote group if there is one. */
  readonly peers: readonly number[];
  /** For a channel: the epoch of the communicator whose revocation also ends its collectives. */
  ownerEpoch: number | null = null;

  /** `id` is set later on a nonblocking duplicate, when the members have agreed on it. */
  constructor(
    public id: number,
    readonly members: readonly number[],
    readonly remote: readonly number[] | null,
    readonly rank: number,
    readonly allocation: Allocation | null,
    private counters: Int32Array = new Int32Array(3),
  ) {
    this.peers = remote ?? members;
  }

  static fromToken(token: ContextToken): EmbeddedContext {
    return new EmbeddedContext(token.id, token.members, token.remote, token.rank, token.allocation, token.counters);
  }

  /** The members of both groups, in an order that both agree on. */
  get everyone(): readonly number[] {
    return this.remote ? bothGroups(this.members, this.remote) : this.members;
  }

  nextCollective(): number {
    return Atomics.add(this.counters, COLLECTIVES, 1) & 0x7fffffff;
  }

  /** Agreements and shrinks have an order of their own, since survivors may have left off at different collectives. */
  nextRecovery(): number {
    return Atomics.add(this.counters, RECOVERIES, 1);
  }

  /** How many dead peers the program has been told of. They no longer fail its wildcard receives. */
  get acknowledged(): number {
    return Atomics.load(this.counters, ACKNOWLEDGED);
  }

  set acknowledged(count: number) {
    Atomics.store(this.counters, ACKNOWLEDGED, count);
  }

  share(): ContextToken {
    if (!(this.counters.buffer instanceof SharedArrayBuffer)) {
      const shared = new Int32Array(new SharedArrayBuffer(this.counters.byteLength));
      shared.set(this.counters);
      this.counters = shared;
    }
    const { id, members, remote, rank, allocation, counters } = this;
    return { id, members, remote, rank, allocation, counters };
  }
}

export function bothGroups(one: readonly number[], other: readonly number[]): number[] {
  return one[0] < other[0] ? [...one, ...other] : [...other, ...one];
}
