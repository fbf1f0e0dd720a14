import { rankOf } from "../../trace/lane";
import type { LiveOperation } from "./live";
import type { Communicator } from "./types";

interface Queue {
  sends: LiveOperation[];
  head: number;
}

/** The unmatched messages to one rank by envelope. Only a rank that probes pays for one. */
export class ProbeIndex {
  private readonly queues = new Map<string, Queue>();

  add(send: LiveOperation): void {
    const key = keyOf(send.comm, rankOf(send.lane), send.tag);
    const queue = this.queues.get(key);
    if (queue) queue.sends.push(send);
    else this.queues.set(key, { sends: [send], head: 0 });
  }

  /** Call it when a message is matched or cancelled. */
  remove(send: LiveOperation): void {
    const key = keyOf(send.comm, rankOf(send.lane), send.tag);
    const queue = this.queues.get(key);
    if (!queue) return;
    const { sends } = queue;
    while (sends[queue.head]?.partner || sends[queue.head]?.cancelled) queue.head++;
    if (queue.head === sends.length) this.queues.delete(key);
    else if (2 * queue.head > sends.length) this.queues.set(key, { sends: sends.slice(queue.head), head: 0 });
  }

  oldest(comm: Communicator, worldSource: number, tag: number): LiveOperation | null {
    const queue = this.queues.get(keyOf(comm, worldSource, tag));
    return queue ? queue.sends[queue.head] : null;
  }
}

function keyOf(comm: Communicator, worldSource: number, tag: number): string {
  return `${comm.id}:${worldSource}:${tag}`;
}
