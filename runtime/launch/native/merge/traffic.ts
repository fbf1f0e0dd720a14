// The messages and collectives that are under way on one communicator, as far as the merge has come.
import { ANY } from "../../../trace/events";

export interface Send {
  readonly kind: "send";
  readonly op: number;
  /** World ranks. */
  readonly from: number;
  readonly to: number;
  /** Whether it can finish unmatched. */
  buffered: boolean;
  /** How many sends of any rank came before it. */
  readonly order: number;
  matched: boolean;
}

/** Also stands for a probe. */
export interface Receive {
  readonly kind: "recv";
  readonly op: number;
  readonly comm: Traffic;
  /** World ranks; `from` may be ANY. */
  readonly from: number;
  readonly to: number;
  readonly tag: number;
  matched: boolean;
}

/** One collective, on all of its members. */
export interface Meeting {
  readonly members: readonly number[];
  readonly entered: Set<number>;
  /** What the first to arrive called. */
  readonly call: string;
  mismatched: boolean;
  /** For MPI_Intercomm_create: the other leader, and its side's meeting once it has arrived. */
  bridge?: { leader: number; other: Meeting | null };
}

/** Messages with one envelope never overtake each other. */
interface Channel {
  sends: Send[];
  head: number;
}

export class Traffic {
  /** Communicators made from this one, by key. */
  readonly children = new Map<string, Traffic>();
  /** Meetings that wait for a member, and leaders that wait for the other leader. */
  readonly meetings = new Map<string, Meeting>();
  /** By receiver, sender and tag. */
  private readonly channels = new Map<number, Map<number, Map<number, Channel>>>();

  add(send: Send, tag: number): void {
    const byTag = entry(
      entry(this.channels, send.to, () => new Map()),
      send.from,
      () => new Map<number, Channel>(),
    );
    entry(byTag, tag, (): Channel => ({ sends: [], head: 0 })).sends.push(send);
  }

  has(from: number, to: number, tag: number): boolean {
    return this.channels.get(to)?.get(from)?.has(tag) ?? false;
  }

  /** The oldest message with this envelope, which must be there. */
  take(from: number, to: number, tag: number): Send {
    const byTag = this.channels.get(to)?.get(from) as Map<number, Channel>;
    const channel = byTag.get(tag) as Channel;
    const send = channel.sends[channel.head++];
    if (channel.head === channel.sends.length) byTag.delete(tag);
    else if (2 * channel.head >= channel.sends.length)
      byTag.set(tag, { sends: channel.sends.slice(channel.head), head: 0 });
    return send;
  }

  /** The envelope of the oldest message that the receive accepts. */
  offerFor({ from, to, tag }: Receive): { from: number; tag: number } | null {
    let oldest: { from: number; tag: number; order: number } | null = null;
    for (const [sender, byTag] of this.channels.get(to) ?? []) {
      if (from !== ANY && from !== sender) continue;
      for (const sentTag of tag === ANY ? byTag.keys() : [tag]) {
        const channel = byTag.get(sentTag);
        const order = channel?.sends[channel.head].order ?? Number.POSITIVE_INFINITY;
        if (order < (oldest?.order ?? Number.POSITIVE_INFINITY)) oldest = { from: sender, tag: sentTag, order };
      }
    }
    return oldest;
  }
}

export function entry<Key, Value>(map: Map<Key, Value>, key: Key, create: () => Value): Value {
  let value = map.get(key);
  if (value === undefined) {
    value = create();
    map.set(key, value);
  }
  return value;
}

/** A rank among `needed` that has not entered, or else one of the other side's. */
export function absentee(meeting: Meeting, needed: readonly number[]): number | undefined {
  const { members, entered, bridge } = meeting;
  const local = entered.size === members.length ? undefined : needed.find((rank) => !entered.has(rank));
  if (local !== undefined || !bridge) return local;
  const { other, leader } = bridge;
  return other ? other.members.find((rank) => !other.entered.has(rank)) : leader;
}
