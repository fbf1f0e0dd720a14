import type { Site } from "./events";
import type { EventSink } from "./sink";
import { siteKey } from "./sites";
import { StreamDecoder } from "./stream-decoder";

/** The stream in which the launcher writes. Its notes belong to lane 0 unless they name another. */
export const LAUNCHER_STREAM = -1;

/** Merges the lanes' streams into one sequence of events by time. Equal sites become one object. */
export class Merger {
  private readonly streams = new Map<number, StreamDecoder>();
  private readonly sites = new Map<string, Site>();
  private readonly waiting = new Set<StreamDecoder>();

  /** `onConsumed` gets the chunks that have been read. No event refers to them. */
  constructor(
    private readonly sink: EventSink,
    private readonly onConsumed: (chunk: Uint8Array) => void = () => {},
  ) {}

  /** `stream` is a lane or LAUNCHER_STREAM. */
  add(stream: number, chunk: Uint8Array): void {
    let decoder = this.streams.get(stream);
    if (!decoder) {
      decoder = new StreamDecoder(Math.max(0, stream), (site) => this.intern(site), this.onConsumed);
      this.streams.set(stream, decoder);
    }
    decoder.add(chunk);
    this.waiting.add(decoder);
  }

  /** Whether any record waits to be released. */
  get pending(): boolean {
    for (const stream of this.waiting) if (stream.peek()) return true;
    return false;
  }

  /** Hands on the events up to this time, all of whose causes must have been added. */
  release(untilNs: number): void {
    const heap: StreamDecoder[] = [];
    for (const stream of this.waiting) {
      if (stream.peek()) heap.push(stream);
      else this.waiting.delete(stream);
    }
    heap.sort((a, b) => a.timeNs - b.timeNs);
    while (heap.length > 0 && heap[0].timeNs <= untilNs) {
      const stream = heap[0];
      let limitNs = untilNs;
      if (heap.length > 1 && heap[1].timeNs < limitNs) limitNs = heap[1].timeNs;
      if (heap.length > 2 && heap[2].timeNs < limitNs) limitNs = heap[2].timeNs;
      if (!stream.readUntil(limitNs, this.sink)) {
        const last = heap.pop() as StreamDecoder;
        if (last === stream) continue;
        heap[0] = last;
      }
      siftDown(heap);
    }
  }

  private intern(site: Site): Site {
    const key = siteKey(site);
    const known = this.sites.get(key);
    if (known) return known;
    this.sites.set(key, site);
    return site;
  }
}

function siftDown(heap: StreamDecoder[]): void {
  const { length } = heap;
  const moved = heap[0];
  const { timeNs } = moved;
  let at = 0;
  for (let child = 1; child < length; child = 2 * at + 1) {
    let earliest = heap[child];
    if (child + 1 < length && heap[child + 1].timeNs < earliest.timeNs) earliest = heap[++child];
    if (earliest.timeNs >= timeNs) break;
    heap[at] = earliest;
    at = child;
  }
  heap[at] = moved;
}
