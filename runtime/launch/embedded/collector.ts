import type { Note } from "../../trace/events";
import { encodeChunk, encodeMark, encodeStart } from "../../trace/file-format";
import type { TraceHeader } from "../../trace/header";
import type { Lane } from "../../trace/lane";
import { LAUNCHER_STREAM, Merger } from "../../trace/merger";
import { Recorder } from "../../trace/recorder";
import { Ring } from "../../trace/ring";
import type { EventSink } from "../../trace/sink";
import { ChunkPool } from "./chunk-pool";

/** Rings for the launcher's own notes, kept because a job is over in less time than zeroing one takes. */
const spareRings: ArrayBuffer[] = [];

/** Events that come faster than this may wait, up to these bounds, instead of taking a core from the ranks. */
const RUSH_BYTES = 1 << 17;
const LULL_NS = 30e6;
/** More would have left the processor's cache by the time it is read. */
const MAX_LAG_BYTES = 1 << 24;
const MAX_LAG_NS = 1e9;

/** Empties the lanes' rings into one stream of events, and into the bytes of a trace file. */
export class Collector {
  private readonly rings = new Map<number, Ring>();
  private readonly stock = new ChunkPool();
  private readonly merger: Merger;
  private readonly own: Ring;
  private readonly recorder: Recorder;
  private markNs = 0;
  private closed = false;
  /** The bytes taken since the events were last handed on, and when that was. */
  private lagBytes = 0;
  private releasedNs = 0;
  private rushNs = Number.NEGATIVE_INFINITY;

  constructor(
    header: TraceHeader,
    private readonly nowNs: () => number,
    sink: EventSink,
    private readonly onBytes: ((bytes: Uint8Array) => void) | null,
  ) {
    this.merger = new Merger(sink, this.stock.give);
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

  /** With `mayLag`, the events of a rush are saved now and handed on later. */
  drain(mayLag = false): void {
    if (this.closed) return;
    // The clock is read first: whatever caused an event up to this time was published earlier still.
    const nowNs = this.nowNs();
    const before = this.lagBytes;
    for (const [lane, ring] of this.rings) this.take(lane, ring);
    if (this.lagBytes - before >= RUSH_BYTES) this.rushNs = nowNs;
    const lags =
      mayLag && nowNs - this.rushNs < LULL_NS && this.lagBytes < MAX_LAG_BYTES && nowNs - this.releasedNs < MAX_LAG_NS;
    if (!lags) this.release(nowNs);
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

  /** Takes what is there now, in at most two pieces, however fast the lane adds more. */
  private take(stream: number, ring: Ring): void {
    for (let pieces = 0; pieces < 2; pieces++) {
      const chunk = ring.take(this.stock.take);
      if (!chunk) return;
      this.onBytes?.(encodeChunk(stream, chunk));
      this.merger.add(stream, chunk);
      this.lagBytes += chunk.length;
    }
  }

  private release(untilNs: number): void {
    this.markNs = Math.max(this.markNs, untilNs);
    this.lagBytes = 0;
    if (this.merger.pending) {
      this.onBytes?.(encodeMark(this.markNs));
      this.merger.release(this.markNs);
    }
    this.releasedNs = this.nowNs();
  }
}
