// The library's calls that make communicators block, and nothing else of this rank would move meanwhile. So each is
// made only once all who take part are known to have arrived.

import type { Creation, PendingContext } from "../collective";
import { mix } from "../embedded/hash";
import { EngineError } from "../engine";
import { type Handle, UNDEFINED } from "./abi";
import { type Agreement, enqueue } from "./agreement";
import { NativeContext, SIDE_TAGS } from "./context";
import { type MpiLibrary, pinned, words } from "./library";
import { NativeTransfer, type Requests } from "./requests";

export class Creator {
  private readonly worldGroup: Handle;

  /** `until` makes progress until its argument is true. */
  constructor(
    private readonly mpi: MpiLibrary,
    private readonly requests: Requests,
    private readonly agreement: Agreement,
    private readonly until: (condition: () => boolean) => void,
  ) {
    this.worldGroup = mpi.handle("Comm_group", mpi.abi.handles.COMM_WORLD);
  }

  create(parent: NativeContext, creation: Creation, fingerprint: number): NativeContext | null {
    const { mpi } = this;
    if (creation.kind === "shrink") {
      throw new EngineError("MPI_ERR_UNSUPPORTED_OPERATION", "an installed MPI cannot go on after a rank has failed");
    }
    if (creation.kind === "group") return this.adopt(this.ofGroup(parent, creation.members, creation.tag), false);
    this.awaitMembers(parent, fingerprint);
    switch (creation.kind) {
      case "dup":
      case "channel":
        return this.adopt(mpi.handle("Comm_dup", parent.comm), parent.remote !== null);
      case "split":
        if (parent.remote) return this.splitAcross(parent, creation.colour ?? UNDEFINED, creation.key);
        return this.adoptPart(mpi.handle("Comm_split", parent.comm, creation.colour ?? UNDEFINED, creation.key));
      case "shared": {
        const type = creation.joining ? mpi.abi.commTypeShared : UNDEFINED;
        const { INFO_NULL } = mpi.abi.handles;
        return this.adoptPart(mpi.handle("Comm_split_type", parent.comm, type, creation.key, INFO_NULL));
      }
      case "merge":
        return this.adopt(mpi.handle("Intercomm_merge", parent.comm, this.isHigh(parent, creation.high)), false);
      case "intercomm":
        return this.adopt(this.connectGroups(parent, creation, fingerprint), true);
    }
  }

  startDup(parent: NativeContext, fingerprint: number): PendingContext {
    const { COMM_NULL } = this.mpi.abi.handles;
    const context = parent.copy(COMM_NULL, COMM_NULL);
    const transfer = new NativeTransfer();
    const finish = (error: EngineError | null): void => {
      const deferred = parent.deferred ?? [];
      parent.deferred = null;
      for (const start of deferred) parent.afterDuplication(start);
      transfer.finish(error);
    };
    const duplicate = (which: "comm" | "side", next: (error: EngineError | null) => void): void => {
      const handle = words(2);
      this.requests.add(this.mpi.call.Comm_idup(parent[which], handle, this.requests.next), {
        streams: true,
        finish: (error) => {
          context[which] = this.mpi.readHandle(handle);
          next(error);
        },
      });
    };
    parent.afterDuplication(() => {
      parent.deferred = [];
      this.onArrival(parent, fingerprint, () =>
        duplicate("comm", (error) => (error ? finish(error) : duplicate("side", finish))),
      );
    });
    return { context, transfer };
  }

  /** Gives a communicator of the library its side channel. All of its members call this together. */
  adopt(comm: Handle, inter: boolean): NativeContext {
    const { mpi } = this;
    mpi.check(mpi.call.Comm_set_errhandler(comm, mpi.abi.handles.ERRORS_RETURN));
    const members = this.worldRanks(mpi.handle("Comm_group", comm));
    const rank = mpi.int("Comm_rank", comm);
    if (!inter) return new NativeContext(comm, mpi.handle("Comm_dup", comm), members, null, rank);
    const remote = this.worldRanks(mpi.handle("Comm_remote_group", comm));
    const second = members[0] > remote[0];
    const side = mpi.handle("Intercomm_merge", comm, second ? 1 : 0);
    return new NativeContext(comm, side, members, remote, rank, second ? remote.length : 0);
  }

  private adoptPart(comm: Handle): NativeContext | null {
    return comm === this.mpi.abi.handles.COMM_NULL ? null : this.adopt(comm, false);
  }

  /**
   * MPICH's own split of an intercommunicator hangs when a group's rank 0 opts out. So this splits the side channel,
   * which holds both groups, and connects the two halves of each part.
   */
  private splitAcross(parent: NativeContext, colour: number, key: number): NativeContext | null {
    const { mpi } = this;
    const part = mpi.handle("Comm_split", parent.side, colour, key);
    if (part === mpi.abi.handles.COMM_NULL) return null;
    const remote = new Set(parent.remote);
    const remoteLeader = this.worldRanks(mpi.handle("Comm_group", part)).findIndex((rank) => remote.has(rank));
    const half = mpi.handle("Comm_split", part, parent.members[0], 0);
    const comm =
      remoteLeader < 0 ? null : mpi.handle("Intercomm_create", half, 0, part, remoteLeader, SIDE_TAGS.library);
    for (const used of [half, part]) mpi.apply("Comm_free", used);
    return comm === null ? null : this.adopt(comm, true);
  }

  private awaitMembers(context: NativeContext, fingerprint: number): void {
    this.await((onDone) => context.afterDuplication(() => this.onArrival(context, fingerprint, onDone)));
  }

  private onArrival(context: NativeContext, fingerprint: number, onDone: () => void): void {
    const summary = { signature: mix(fingerprint, context.collectives++), outgoing: [], incoming: [] };
    this.agreement.withAll(context, summary, enqueue(context, onDone));
  }

  /** Where both sides say the same, libraries differ in which comes first. Here it is the side with the lower leader. */
  private isHigh(context: NativeContext, high: boolean): number {
    const { mpi } = this;
    const { INT32_T, MAX } = mpi.abi.handles;
    const theirs = words(1);
    mpi.check(mpi.call.Allreduce(words(1).fill(high ? 1 : 0), theirs, 1, INT32_T, MAX, context.comm));
    const tied = high === (theirs[0] === 1);
    return (tied ? context.members[0] > context.peers[0] : high) ? 1 : 0;
  }

  /** On the side channel, because Open MPI 4.1 lets the program's wildcards take this call's own messages. */
  private ofGroup(parent: NativeContext, members: readonly number[], tag: number): Handle {
    const { mpi } = this;
    const rankOf = new Map(parent.members.map((member, rank) => [member, rank]));
    const [leader, ...others] = members.map((member) => rankOf.get(member) as number);
    const word = members.reduce(mix, tag);
    if (parent.rank === leader) {
      this.handshake(parent, [], others, word);
      this.handshake(parent, others, [], word);
    } else {
      this.handshake(parent, [leader], [leader], word);
    }
    const whole = mpi.handle("Comm_group", parent.side);
    const group = mpi.handle("Group_incl", whole, members.length, pinned(Int32Array.of(leader, ...others)));
    const comm = mpi.handle("Comm_create_group", parent.side, group, SIDE_TAGS.library);
    for (const used of [group, whole]) mpi.apply("Group_free", used);
    return comm;
  }

  private connectGroups(
    local: NativeContext,
    creation: Extract<Creation, { kind: "intercomm" }>,
    fingerprint: number,
  ): Handle {
    const { localLeader, remoteLeader, tag } = creation;
    const peer = local.rank === localLeader ? (creation.peer as NativeContext) : null;
    const other = peer?.sideRankOf(remoteLeader) ?? 0;
    if (peer) this.handshake(peer, [other], [other], tag);
    this.awaitMembers(local, fingerprint);
    const { side } = peer ?? local;
    return this.mpi.handle("Intercomm_create", local.comm, localLeader, side, other, SIDE_TAGS.library);
  }

  private handshake(context: NativeContext, sendTo: number[], receiveFrom: number[], word: number): void {
    const withWord = (peers: number[]): Map<number, number> => new Map(peers.map((peer) => [peer, word]));
    this.await((onDone) =>
      this.agreement.exchange(context, SIDE_TAGS.handshake, withWord(sendTo), withWord(receiveFrom), onDone),
    );
  }

  private await(start: (onDone: () => void) => void): void {
    let done = false;
    start(() => {
      done = true;
    });
    this.until(() => done);
  }

  /** Frees the group. */
  private worldRanks(group: Handle): number[] {
    const { mpi } = this;
    const size = mpi.int("Group_size", group);
    const [ranks, translated] = [pinned(Int32Array.from({ length: size }, (_, i) => i)), words(size)];
    mpi.check(mpi.call.Group_translate_ranks(group, size, ranks, this.worldGroup, translated));
    mpi.apply("Group_free", group);
    return [...translated];
  }
}
