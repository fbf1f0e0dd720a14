// The messages and collectives that are under way on one communicator, as far as the merge has come.
import { ANY } from "../../trace/events";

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
  /** While it is unmatched: the next message with the same envelope. */
  next: Send | null;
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

/** The unmatched messages of one envelope, which never overtake each other. */
interface Channel {
  readonly tag: number;
  first: Send | null;
  last: Send | null;
}

/** The channels from one rank to another. */
class Route {
  readonly channels = new Map<number, Channel>();
  /** The channel that ran empty last. It stays, since its tag is likely to be used again. */
  private spare: Channel | null = null;

  add(send: Send, tag: number): void {
    const channel = entry(this.channels, tag, (): Channel => ({ tag, first: null, last: null }));
    if (channel.last) channel.last.next = send;
    else channel.first = send;
    channel.last = send;
  }

  take(tag: number): Send {
    const channel = this.channels.get(tag) as Channel;
    const send = channel.first as Send;
    channel.first = send.next;
    send.next = null;
    if (channel.first) return send;
    channel.last = null;
    const { spare } = this;
    if (spare && spare !== channel && !spare.first) this.channels.delete(spare.tag);
    this.spare = channel;
    return send;
  }
}

export class Traffic {
  /** Communicators made from this one, by key. */
  readonly children = new Map<string, Traffic>();
  /** Meetings that wait for a member, and leaders that wait for the other leader. */
  readonly meetings = new Map<string, Meeting>();
  /** By receiver and sender. */
  private readonly routes = new Map<number, Map<number, Route>>();

  add(send: Send, tag: number): void {
    const bySender = entry(this.routes, send.to, () => new Map<number, Route>());
    entry(bySender, send.from, () => new Route()).add(send, tag);
  }

  has(from: number, to: number, tag: number): boolean {
    return !!this.routes.get(to)?.get(from)?.channels.get(tag)?.first;
  }

  /** The oldest message with this envelope, which must be there. */
  take(from: number, to: number, tag: number): Send {
    return this.routes.get(to)?.get(from)?.take(tag) as Send;
  }

  /** The envelope of the oldest message that the receive accepts. */
  offerFor({ from, to, tag }: Receive): { from: number; tag: number } | null {
    let oldest: { from: number; tag: number; order: number } | null = null;
    for (const [sender, { channels }] of this.routes.get(to) ?? []) {
      if (from !== ANY && from !== sender) continue;
      for (const sentTag of tag === ANY ? channels.keys() : [tag]) {
        const order = channels.get(sentTag)?.first?.order ?? Number.POSITIVE_INFINITY;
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
