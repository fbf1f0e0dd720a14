// Makes communicators: first the ranks learn who the members are, then they agree on a context id.
import type { Creation, Reducer } from "../engine";
import type { Agreement, ContextIds } from "./cid/context-ids";
import { allgather, allreduce, barrier } from "./collectives/algorithms";
import type { CollectiveRunner, CollectiveScope } from "./collectives/runner";
import { bothGroups, EmbeddedContext } from "./context";
import { mix } from "./hash";
import type { Recovery } from "./recovery";
import { type Memory, UNIQUE } from "./shared/memory";

// Tags of the engine's traffic that stands outside a communicator's order of collectives.
const GROUP_TAG = -2;
const BRIDGE_TAG = -3;
// Purposes of venues.
const LEARN = 1;
const AGREE = 2;
const NO_COLOUR = -1;

interface NativeCollectivePlan {
  /** Where all who take part meet. */
  venue: CollectiveScope;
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
    const { venue, members, remote = null, priority } = this.plan(parent, creation, fingerprint);
    const { runner } = this;
    const cost = { rounds: 0, bytes: 0 };
    // The highest of the ranks' fresh numbers rides along with every allreduce, and yields the epoch.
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
        runner.run(venue, (schedule) => allreduce(schedule, bytes, bytes, wordReducer(op)));
        words.set(all.subarray(0, words.length));
        unique = all[words.length];
        cost.rounds++;
        cost.bytes += words.byteLength;
      },
      barrier(): void {
        runner.run(venue, barrier);
        cost.rounds++;
      },
    };
    const contextId = this.ids.allocate(agreement);
    return (
      members && new EmbeddedContext(contextId, members, remote, members.indexOf(this.rank), { contextId, ...cost })
    );
  }

  private plan(parent: EmbeddedContext, creation: Creation, fingerprint: number): NativeCollectivePlan {
    const { runner } = this;
    const epoch = this.ids.lookUp(parent.id);
    if (creation.kind === "shrink") {
      const { venue, survivors } = this.recovery.rollCall(parent, true);
      return { venue: runner.among(venue, survivors, AGREE), members: survivors };
    }
    if (creation.kind === "group") {
      const { members, tag } = creation;
      const key = members.reduce(mix, mix(epoch, tag));
      const fate = { epoch: key, sequence: 0 };
      const me = members.indexOf(this.rank);
      return { venue: { context: 2 * parent.id + 1, epoch: key, tag: GROUP_TAG, peers: members, me, fate }, members };
    }
    const venue = runner.nextVenue(parent, epoch, fingerprint);
    const all = runner.among(venue, parent.everyone, AGREE);
    switch (creation.kind) {
      case "dup":
        return { venue: all, members: parent.members, remote: parent.remote };
      case "split":
        return { venue: all, members: this.splitMembers(all, creation) };
      case "merge":
        return { venue: all, members: this.mergedMembers(all, parent, creation.high) };
      case "intercomm":
        return this.bridge(all, parent, creation);
    }
  }

  private splitMembers(venue: CollectiveScope, split: Extract<Creation, { kind: "split" }>): readonly number[] | null {
    // Ranks that opt out cannot tell whether the others know their members, so all always exchange.
    const rows = this.gatherRows(venue, Float64Array.of(split.colour ?? NO_COLOUR, split.key));
    if (split.colour === null) return null;
    return rows
      .map(([colour, key], index) => ({ colour, key, index }))
      .filter(({ colour }) => colour === split.colour)
      .sort((a, b) => a.key - b.key || a.index - b.index)
      .map(({ index }) => venue.peers[index]);
  }

  private mergedMembers(venue: CollectiveScope, parent: EmbeddedContext, high: boolean): readonly number[] {
    const rows = this.gatherRows(venue, Float64Array.of(high ? 1 : 0));
    const theirsIsHigh = rows[venue.peers.indexOf(parent.peers[0])][0] === 1;
    if (high === theirsIsHigh) return venue.peers;
    return high ? [...parent.peers, ...parent.members] : [...parent.members, ...parent.peers];
  }

  /** 1. The leaders swap their groups, each with a fresh number. 2. Each tells its group. 3. All meet by the numbers. */
  private bridge(
    venue: CollectiveScope,
    local: EmbeddedContext,
    creation: Extract<Creation, { kind: "intercomm" }>,
  ): NativeCollectivePlan {
    const { localLeader, remoteLeader, tag } = creation;
    let news: Int32Array = new Int32Array(0);
    if (local.rank === localLeader) {
      const peer = creation.peer as EmbeddedContext;
      const mine = Int32Array.of(this.freshNumber(), ...local.members);
      const epoch = mix(this.ids.lookUp(peer.id), tag);
      const leaders = { ...venue, context: 2 * peer.id + 1, epoch, tag: BRIDGE_TAG, peers: peer.peers, me: -1 };
      this.runner.run(leaders, function* (schedule) {
        schedule.send(remoteLeader, bytesOf(mine));
        const theirs = schedule.receive(remoteLeader, null);
        yield;
        news = wordsOf(theirs.data as Uint8Array);
        news[0] = Math.max(news[0], mine[0]);
      });
    }
    this.runner.run(this.runner.among(venue, local.members, LEARN), function* (schedule) {
      if (schedule.me === localLeader) {
        for (let peer = 0; peer < schedule.size; peer++) if (peer !== localLeader) schedule.send(peer, bytesOf(news));
        return;
      }
      const heard = schedule.receive(localLeader, null);
      yield;
      news = wordsOf(heard.data as Uint8Array);
    });
    const [number, ...remote] = news;
    const peers = bothGroups(local.members, remote);
    const epoch = mix(number, BRIDGE_TAG);
    const me = peers.indexOf(this.rank);
    return {
      venue: { context: 1, epoch, tag: BRIDGE_TAG, peers, me, fate: { epoch, sequence: 0 } },
      members: local.members,
      remote,
      priority: { parentId: -1, tag: number },
    };
  }

  private gatherRows(venue: CollectiveScope, mine: Float64Array): Float64Array[] {
    const all = new Float64Array(mine.length * venue.peers.length);
    const rows = venue.peers.map((_, peer) => all.subarray(peer * mine.length, (peer + 1) * mine.length));
    const blocks = rows.map((row) => new Uint8Array(all.buffer, row.byteOffset, row.byteLength));
    const learning = this.runner.among(venue, venue.peers, LEARN);
    this.runner.run(learning, (schedule) => allgather(schedule, new Uint8Array(mine.buffer), blocks));
    return rows;
  }

  private freshNumber(): number {
    return Atomics.add(this.memory.control, UNIQUE, 1);
  }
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
