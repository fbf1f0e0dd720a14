import type { Note, TraceEvent } from "../../trace/events";
import { encodeChunk, encodeMark, encodeStart } from "../../trace/file-format";
import type { TraceHeader } from "../../trace/header";
import type { Lane } from "../../trace/lane";
import { LAUNCHER_STREAM, Merger } from "../../trace/merger";
import { Recorder } from "../../trace/recorder";
import { Ring } from "../../trace/ring";

/** Rings for the launcher's own notes, kept because a job is over in less time than zeroing one takes. */
const spareRings: ArrayBuffer[] = [];

/** Empties the lanes' rings into one stream of events, and into the bytes of a trace file. */
export class Collector {
  private readonly rings = new Map<number, Ring>();
  private readonly merger: Merger;
  private readonly own: Ring;
  private readonly recorder: Recorder;
  private markNs = 0;
  private closed = false;

  constructor(
    header: TraceHeader,
    private readonly nowNs: () => number,
    onEvent: (event: TraceEvent) => void,
    private readonly onBytes: ((bytes: Uint8Array) => void) | null,
  ) {
    this.merger = new Merger(onEvent);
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

  drain(): void {
    if (this.closed) return;
    // The clock is read first: whatever caused an event up to this time was published earlier still.
    const nowNs = this.nowNs();
    let news = false;
    for (const [lane, ring] of this.rings) news = this.take(lane, ring) || news;
    this.release(nowNs, news);
  }

  /** Records a note of the launcher's, after all that the lanes have recorded so far. */
  note(note: Note & { lane?: Lane }): void {
    this.drain();
    if (this.closed) return;
    this.recorder.note(note);
    this.take(LAUNCHER_STREAM, this.own);
    this.release(this.recorder.timeNs, true);
  }

  close(): void {
    if (this.closed) return;
    this.closed = true;
    while (this.own.take());
    spareRings.push(this.own.memory as ArrayBuffer);
  }

  /** Takes what is there now, in at most two pieces, however fast the lane adds more. */
  private take(stream: number, ring: Ring): boolean {
    for (let pieces = 0; pieces < 2; pieces++) {
      const chunk = ring.take();
      if (!chunk) return pieces > 0;
      this.onBytes?.(encodeChunk(stream, chunk));
      this.merger.add(stream, chunk);
    }
    return true;
  }

  private release(untilNs: number, news: boolean): void {
    const heldBack = this.merger.pending;
    this.markNs = Math.max(this.markNs, untilNs);
    if (!news && !heldBack) return;
    this.onBytes?.(encodeMark(this.markNs));
    this.merger.release(this.markNs);
  }
}
