import type { Note } from "../../trace/events";
import { encodeChunk, encodeMark, encodeStart } from "../../trace/file-format";
import type { TraceHeader } from "../../trace/header";
import type { Lane } from "../../trace/lane";
import { LAUNCHER_STREAM, Merger } from "../../trace/merger";
import { Recorder } from "../../trace/recorder";
import { Ring } from "../../trace/ring";
import type { EventSink } from "../../trace/sink";
import { CheckDelay } from "./check-delay";
import { ChunkPool } from "./chunk-pool";

/** Rings for the launcher's own notes, kept because a job is over in less time than zeroing one takes. */
const spareRings: ArrayBuffer[] = [];

/** Empties the lanes' rings into one stream of events, and into the bytes of a trace file. */
export class Collector {
  /** Whether anything reads their previews and times. */
  readonly keepsEvents: boolean;
  /** How much the lanes have recorded. */
  bytes = 0;

  private readonly rings = new Map<number, Ring>();
  private readonly chunks = new ChunkPool();
  private readonly delay = new CheckDelay();
  private readonly merger: Merger;
  private readonly own: Ring;
  private readonly recorder: Recorder;
  private markNs = 0;
  private closed = false;

  constructor(
    header: TraceHeader,
    private readonly nowNs: () => number,
    sink: EventSink,
    private readonly onBytes: ((bytes: Uint8Array) => void) | null,
  ) {
    this.keepsEvents = onBytes !== null || !sink.skipsPreviews;
    this.merger = new Merger(sink, (chunk) => this.chunks.give(chunk));
    this.own = new Ring(spareRings.pop() ?? new ArrayBuffer(Ring.BYTE_LENGTH), () =>
      this.take(LAUNCHER_STREAM, this.own),
    );
    this.recorder = new Recorder(this.own, () => this.markNs);
    onBytes?.(encodeStart(header));
  }

  add(lane: Lane, ring: Ring): void {
    this.rings.set(lane, ring);
  }

  /** For a lane that has ended. */
  remove(lane: Lane): void {
    this.drain();
    this.rings.delete(lane);
  }

  /** With `mayDelay`, the events of a burst are saved now and checked later. */
  drain(mayDelay = false): void {
    if (this.closed) return;
    const nowNs = this.nowNs();
    this.takeUntil(nowNs);
    if (!this.delay.goesOn(nowNs) || !mayDelay) this.release(nowNs);
  }

  /** Records a note of the launcher's, after all that the lanes have recorded so far. */
  note(note: Note & { lane?: Lane }): void {
    this.drain();
    if (this.closed) return;
    this.recorder.note(note);
    this.take(LAUNCHER_STREAM, this.own);
    this.release(this.recorder.timeNs);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    while (this.own.take());
    spareRings.push(this.own.memory as ArrayBuffer);
  }

  /**
   * Takes the events up to this time, and all of their causes. A lane may publish an event well after it has read the
   * clock, and its effect may then be in a ring that is emptied later. So the lanes that have not yet passed this time
   * are looked at again, until none of them has anything new.
   */
  private takeUntil(timeNs: number): void {
    let behind = [...this.rings.keys()];
    for (let hasTaken = true; hasTaken; ) {
      hasTaken = false;
      behind = behind.filter((lane) => {
        const ring = this.rings.get(lane) as Ring;
        const isBehind = ring.time[0] <= timeNs;
        if (this.take(lane, ring)) hasTaken = true;
        return isBehind;
      });
    }
  }

  /** Takes what is there now, in at most two pieces, however fast the lane adds more. False if there was nothing. */
  private take(stream: number, ring: Ring): boolean {
    for (let pieces = 0; pieces < 2; pieces++) {
      const chunk = ring.take(this.chunks);
      if (!chunk) return pieces > 0;
      this.onBytes?.(encodeChunk(stream, chunk));
      this.bytes += chunk.length;
      this.delay.add(chunk);
      this.merger.add(stream, chunk);
    }
    return true;
  }

  private release(untilNs: number): void {
    this.markNs = Math.max(this.markNs, untilNs);
    if (this.merger.pending) {
      this.onBytes?.(encodeMark(this.markNs));
      this.merger.release(this.markNs);
    }
    this.delay.restart(this.nowNs());
  }
}
