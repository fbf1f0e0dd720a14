// The messages that no receive has taken, by envelope. Messages with one envelope never overtake each other.
import { rankOf } from "../../trace/lane";
import type { LiveOperation } from "./live";
import type { Communicator } from "./types";

interface Queue {
  readonly tag: number;
  sends: LiveOperation[];
  head: number;
}

/** The queues from one rank to another, by tag. */
class Route {
  readonly queues = new Map<number, Queue>();
  /** The queue that ran empty last. It stays, since its tag is likely to be used again. */
  spare: Queue | null = null;
}

export class MessageQueues {
  private readonly routes = new WeakMap<Communicator, Map<number, Route>>();

  add(send: LiveOperation): void {
    if (send.worldPeer < 0) return;
    let routes = this.routes.get(send.comm);
    if (!routes) {
      routes = new Map();
      this.routes.set(send.comm, routes);
    }
    const pair = pairOf(rankOf(send.lane), send.worldPeer);
    let route = routes.get(pair);
    if (!route) {
      route = new Route();
      routes.set(pair, route);
    }
    const queue = route.queues.get(send.tag);
    if (queue) queue.sends.push(send);
    else route.queues.set(send.tag, { tag: send.tag, sends: [send], head: 0 });
  }

  /** Call it when a message is matched or cancelled. */
  remove(send: LiveOperation): void {
    const route = this.routes.get(send.comm)?.get(pairOf(rankOf(send.lane), send.worldPeer));
    const queue = route?.queues.get(send.tag);
    if (!route || !queue) return;
    const { sends } = queue;
    let { head } = queue;
    while (head < sends.length && (sends[head].partner || sends[head].cancelled)) head++;
    const isMostlyTaken = 2 * head > sends.length;
    if (isMostlyTaken) queue.sends = sends.slice(head);
    queue.head = isMostlyTaken ? 0 : head;
    if (head < sends.length || route.spare === queue) return;
    if (route.spare?.sends.length === 0) route.queues.delete(route.spare.tag);
    route.spare = queue;
  }

  /** The messages to a world rank on the communicators of these operations, oldest first. */
  unmatchedTo(to: number, receives: readonly LiveOperation[]): LiveOperation[] {
    const queues = [...new Set(receives.map(({ comm }) => comm))].flatMap((comm) =>
      comm.everyone.flatMap((from) => [...(this.routes.get(comm)?.get(pairOf(from, to))?.queues.values() ?? [])]),
    );
    const sends = queues.flatMap(({ sends, head }) => sends.slice(head));
    return sends.filter((send) => !send.partner && !send.cancelled).sort((a, b) => a.id - b.id);
  }

  /** `from` and `to` are world ranks. */
  oldest(comm: Communicator, from: number, to: number, tag: number): LiveOperation | null {
    const queue = this.routes.get(comm)?.get(pairOf(from, to))?.queues.get(tag);
    return queue && queue.head < queue.sends.length ? queue.sends[queue.head] : null;
  }
}

/** One number for a sender and a receiver, both world ranks. */
export function pairOf(from: number, to: number): number {
  return (from << 16) | to;
}
