import type { Context } from "../engine";
import type { Handle } from "./abi";

/** Tags on a context's side channel. */
export const SIDE_TAGS = { library: 0, handshake: 1, header: 2, broadcast: 3, neighbour: 4 } as const;

export class NativeContext implements Context {
  readonly allocation = null;
  /** World ranks, by the rank that a point-to-point call names. */
  readonly peers: readonly number[];
  /** How many collectives have been called. */
  collectives = 0;
  /** Collectives that the library has not been given yet, in the order of their calls. Null until one may start. */
  readonly queue: { start: (() => void) | null }[] = [];
  /** While the library duplicates the context: the collectives that have been called since. */
  deferred: (() => void)[] | null = null;

  /**
   * `side` is a second communicator, an intracommunicator over both groups, for the engine's own messages: the
   * program's wildcards cannot reach it. In it, the local group starts at `sideOffset`. A nonblocking duplicate
   * gets both handles when it is complete.
   */
  constructor(
    public comm: Handle,
    public side: Handle,
    readonly members: readonly number[],
    readonly remote: readonly number[] | null,
    readonly rank: number,
    private readonly sideOffset = 0,
  ) {
    this.peers = remote ?? members;
  }

  /** A context of the same ranks. */
  copy(comm: Handle, side: Handle): NativeContext {
    return new NativeContext(comm, side, this.members, this.remote, this.rank, this.sideOffset);
  }

  /** Open MPI's MPI_Comm_idup starts collectives of its own over time, and mixes them up with any started meanwhile. */
  afterDuplication(start: () => void): void {
    if (this.deferred) this.deferred.push(start);
    else start();
  }

  get sideSize(): number {
    return this.members.length + (this.remote?.length ?? 0);
  }

  get sideRank(): number {
    return this.sideOffset + this.rank;
  }

  sideRankOf(peer: number): number {
    return this.remote && this.sideOffset === 0 ? this.members.length + peer : peer;
  }
}
