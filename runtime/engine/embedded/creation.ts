// Makes communicators: first the ranks learn who the members are, then they agree on a context id.
import type { Creation, PendingContext, Reducer } from "../collective";
import { type Agreement, type ContextIds, FIRST_UNLISTED_ID } from "./cid/context-ids";
import { allgather, allreduce, barrier } from "./collectives/algorithms";
import type { CollectiveRunner, CollectiveScope } from "./collectives/runner";
import type { Algorithm, Steps } from "./collectives/schedule";
import { bothGroups, EmbeddedContext } from "./context";
import { mix } from "./hash";
import type { Recovery } from "./recovery";
import { procFailed, revoked } from "./shared/faults";
import { type Memory, UNIQUE } from "./shared/memory";

// Tags of the engine's traffic that stands outside a communicator's order of collectives.
const GROUP_TAG = -2;
const LEADERS_TAG = -3;
// Purposes of scopes.
const LEARN = 1;
const AGREE = 2;
const NO_COLOUR = -1;

interface CreationPlan {
  /** Where all who take part meet. */
  scope: CollectiveScope;
  /** Null on a rank that joins nothing. */
  members: readonly number[] | null;
  remote?: readonly number[] | null;
  /** Where the parent and tag are not the same for all who take part. */
  priority?: { parentId: number; tag: number };
}

const WORD_OPS = {
  max: Math.max,
  and: (a: number, b: number): number => a & b,
};

function bytesOf(words: Int32Array): Uint8Array {
  return new Uint8Array(words.buffer, words.byteOffset, words.byteLength);
}

function wordsOf(bytes: Uint8Array): Int32Array {
  return new Int32Array(bytes.buffer, bytes.byteOffset, bytes.length / 4);
}

export class Creator {
  constructor(
    private readonly memory: Memory,
    private readonly rank: number,
    private readonly ids: ContextIds,
    private readonly runner: CollectiveRunner,
    private readonly recovery: Recovery,
  ) {}

  create(parent: EmbeddedContext, creation: Creation, fingerprint: number): EmbeddedContext | null {
    if (creation.kind === "channel") return this.channel(parent, fingerprint);
    const { scope, members, remote = null, priority } = this.plan(parent, creation, fingerprint);
    const { runner } = this;
    const cost = { rounds: 0, bytes: 0 };
    // The highest of the ranks' fresh numbers is computed in every allreduce, and gives the epoch.
    let unique = this.freshNumber();
    const lowest = members ? Math.min(members[0], remote?.[0] ?? members[0]) : 0;
    const agreement: Agreement = {
      parentId: parent.id,
      tag: creation.kind === "group" ? creation.tag : -1,
      ...priority,
      joining: members !== null,
      get epoch(): number {
        return mix(unique, lowest);
      },
      allreduce(words, op): void {
        const all = new Int32Array(words.length + 1);
        all.set(words);
        all[words.length] = unique;
        const bytes = bytesOf(all);
        runner.run(scope, (schedule) => allreduce(schedule, bytes, bytes, wordReducer(op)));
        words.set(all.subarray(0, words.length));
        unique = all[words.length];
        cost.rounds++;
        cost.bytes += words.byteLength;
      },
      barrier(): void {
        runner.run(scope, barrier);
        cost.rounds++;
      },
    };
    const contextId = this.ids.allocate(agreement);
    return (
      members && new EmbeddedContext(contextId, members, remote, members.indexOf(this.rank), { contextId, ...cost })
    );
  }

  startDup(parent: EmbeddedContext, fingerprint: number): PendingContext {
    const context = new EmbeddedContext(FIRST_UNLISTED_ID, parent.members, parent.remote, parent.rank, null);
    return { context, transfer: this.runner.launch(...this.numbering(parent, context, fingerprint)) };
  }

  private channel(parent: EmbeddedContext, fingerprint: number): EmbeddedContext {
    const context = new EmbeddedContext(FIRST_UNLISTED_ID, parent.members, parent.remote, parent.rank, null);
    context.ownerEpoch = this.ids.lookUp(parent.id);
    this.runner.run(...this.numbering(parent, context, fingerprint));
    return context;
  }

  /** Gives `copy` an id in one allreduce. The highest of the members' fresh numbers is unique in the job. */
  private numbering(parent: EmbeddedContext, copy: EmbeddedContext, fingerprint: number): [CollectiveScope, Algorithm] {
    const { runner } = this;
    const scope = runner.nextScope(parent, this.ids.lookUp(parent.id), fingerprint);
    const number = Int32Array.of(this.freshNumber());
    const bytes = bytesOf(number);
    return [
      runner.among(scope, parent.everyone, AGREE),
      function* (schedule): Steps {
        yield* allreduce(schedule, bytes, bytes, wordReducer("max"));
        copy.id = FIRST_UNLISTED_ID + (number[0] % FIRST_UNLISTED_ID);
      },
    ];
  }

  private plan(
    parent: EmbeddedContext,
    creation: Exclude<Creation, { kind: "channel" }>,
    fingerprint: number,
  ): CreationPlan {
    const { runner } = this;
    const epoch = this.ids.lookUp(parent.id);
    if (creation.kind === "shrink") {
      const { scope, survivors } = this.recovery.exchangeFlags(parent, true);
      const groups = sidesOf(parent, survivors);
      if (!groups.members) throw procFailed(parent.peers);
      return { scope: runner.among(scope, survivors, AGREE), ...groups };
    }
    if (creation.kind === "group") {
      const { members, tag } = creation;
      const key = members.reduce(mix, mix(epoch, tag));
      const position = { epoch: key, sequence: 0, ownerEpoch: epoch };
      const me = members.indexOf(this.rank);
      return {
        scope: { context: 2 * parent.id + 1, epoch: key, tag: GROUP_TAG, peers: members, me, position },
        members,
      };
    }
    const scope = runner.nextScope(parent, epoch, fingerprint);
    const all = runner.among(scope, parent.everyone, AGREE);
    switch (creation.kind) {
      case "dup":
        return { scope: all, members: parent.members, remote: parent.remote };
      case "split":
        return { scope: all, ...sidesOf(parent, this.splitMembers(all, creation.colour, creation.key)) };
      case "shared":
        // All ranks are threads of one process.
        return { scope: all, members: this.splitMembers(all, creation.joining ? 0 : null, creation.key) };
      case "merge":
        return { scope: all, members: this.mergedMembers(all, parent, creation.high) };
      case "intercomm":
        return this.connectGroups(all, parent, creation);
    }
  }

  private splitMembers(scope: CollectiveScope, ownColour: number | null, ownKey: number): readonly number[] | null {
    const rows = this.gatherRows(scope, Float64Array.of(ownColour ?? NO_COLOUR, ownKey));
    if (ownColour === null) return null;
    return rows
      .map(([colour, key], index) => ({ colour, key, index }))
      .filter(({ colour }) => colour === ownColour)
      .sort((a, b) => a.key - b.key || a.index - b.index)
      .map(({ index }) => scope.peers[index]);
  }

  private mergedMembers(scope: CollectiveScope, parent: EmbeddedContext, high: boolean): readonly number[] {
    const rows = this.gatherRows(scope, Float64Array.of(high ? 1 : 0));
    const theirsIsHigh = rows[scope.peers.indexOf(parent.peers[0])][0] === 1;
    if (high === theirsIsHigh) return scope.peers;
    return high ? [...parent.peers, ...parent.members] : [...parent.members, ...parent.peers];
  }

  /** 1. The leaders swap their groups, each with a fresh number. 2. Each tells its group. 3. All meet by the numbers. */
  private connectGroups(
    scope: CollectiveScope,
    local: EmbeddedContext,
    creation: Extract<Creation, { kind: "intercomm" }>,
  ): CreationPlan {
    const { localLeader, remoteLeader, tag } = creation;
    let remoteInfo: Int32Array = new Int32Array(0);
    if (local.rank === localLeader) {
      const peer = creation.peer as EmbeddedContext;
      const mine = Int32Array.of(this.freshNumber(), ...local.members);
      const epoch = mix(this.ids.lookUp(peer.id), tag);
      const position = scope.position && { ...scope.position, ownerEpoch: this.ids.lookUp(peer.id) };
      const leaders = { context: 2 * peer.id + 1, epoch, tag: LEADERS_TAG, peers: peer.peers, me: -1, position };
      const exchange = this.runner.launch(leaders, function* (schedule) {
        schedule.send(remoteLeader, bytesOf(mine));
        const theirs = schedule.receiveAny(remoteLeader);
        yield;
        remoteInfo = wordsOf(theirs.data as Uint8Array);
        remoteInfo[0] = Math.max(remoteInfo[0], mine[0]);
      });
      const error = this.runner.wait(exchange);
      // Only the leader knows that `peer` is revoked. It tells its group by an empty message.
      if (error && error.errorClass !== "MPI_ERR_REVOKED") throw error;
    }
    this.runner.run(this.runner.among(scope, local.members, LEARN), function* (schedule) {
      if (schedule.me === localLeader) {
        for (let peer = 0; peer < schedule.size; peer++)
          if (peer !== localLeader) schedule.send(peer, bytesOf(remoteInfo));
        return;
      }
      const received = schedule.receiveAny(localLeader);
      yield;
      remoteInfo = wordsOf(received.data as Uint8Array);
    });
    if (remoteInfo.length === 0) throw revoked();
    const [number, ...remote] = remoteInfo;
    const peers = bothGroups(local.members, remote);
    const epoch = mix(number, LEADERS_TAG);
    const me = peers.indexOf(this.rank);
    return {
      scope: { context: 1, epoch, tag: LEADERS_TAG, peers, me, position: { epoch, sequence: 0, ownerEpoch: null } },
      members: local.members,
      remote,
      priority: { parentId: -1, tag: number },
    };
  }

  private gatherRows(scope: CollectiveScope, mine: Float64Array): Float64Array[] {
    const all = new Float64Array(mine.length * scope.peers.length);
    const rows = scope.peers.map((_, peer) => all.subarray(peer * mine.length, (peer + 1) * mine.length));
    const blocks = rows.map((row) => new Uint8Array(all.buffer, row.byteOffset, row.byteLength));
    const learning = this.runner.among(scope, scope.peers, LEARN);
    this.runner.run(learning, (schedule) => allgather(schedule, new Uint8Array(mine.buffer), blocks));
    return rows;
  }

  private freshNumber(): number {
    return Atomics.add(this.memory.control, UNIQUE, 1);
  }
}

/** Sorts world ranks into the parent's two groups. An intercommunicator needs ranks on both sides. */
function sidesOf(parent: EmbeddedContext, ranks: readonly number[] | null): Pick<CreationPlan, "members" | "remote"> {
  if (!ranks || !parent.remote) return { members: ranks };
  const isRemote = new Set(parent.remote);
  const remote = ranks.filter((rank) => isRemote.has(rank));
  return remote.length === 0 ? { members: null } : { members: ranks.filter((rank) => !isRemote.has(rank)), remote };
}

/** The last word is always combined by its maximum. */
function wordReducer(op: keyof typeof WORD_OPS): Reducer {
  return {
    commutative: true,
    predefined: null,
    combine(inputBytes, inoutBytes): void {
      const [input, inout] = [wordsOf(inputBytes), wordsOf(inoutBytes)];
      const last = inout.length - 1;
      for (let i = 0; i < last; i++) inout[i] = WORD_OPS[op](input[i], inout[i]);
      inout[last] = Math.max(input[last], inout[last]);
    },
  };
}
