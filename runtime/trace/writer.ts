import type { TraceEvent } from "./events";
import { encodeChunk, encodeMark, encodeStart } from "./file-format";
import type { TraceHeader } from "./header";
import type { Lane } from "./lane";
import { Recorder } from "./recorder";
import { Ring } from "./ring";

const EVENTS_PER_MARK = 16384;

/**
 * Makes a trace file from events that are already in order. Reading it gives them back in that order: a time that
 * is not later than the one before moves up by a nanosecond.
 */
export class TraceWriter {
  private readonly lanes = new Map<Lane, { ring: Ring; recorder: Recorder }>();
  private timeNs = 0;
  private events = 0;

  constructor(
    header: TraceHeader,
    private readonly onBytes: (bytes: Uint8Array) => void,
  ) {
    onBytes(encodeStart(header));
  }

  write(event: TraceEvent): void {
    const { recorder } = this.lanes.get(event.lane) ?? this.open(event.lane);
    const before = recorder.timeNs;
    const latest = this.timeNs;
    this.timeNs = Math.max(event.timeNs, latest + 1);
    record(recorder, event);
    this.timeNs = recorder.timeNs === before ? latest : recorder.timeNs;
    if (++this.events % EVENTS_PER_MARK === 0) this.flush();
  }

  /** Call it after the last event. */
  flush(): void {
    for (const [lane, { ring }] of this.lanes) this.collect(lane, ring);
    this.onBytes(encodeMark(this.timeNs));
  }

  private open(lane: Lane): { recorder: Recorder } {
    const ring: Ring = new Ring(new ArrayBuffer(Ring.BYTE_LENGTH), () => this.collect(lane, ring));
    const opened = { ring, recorder: new Recorder(ring, () => this.timeNs) };
    this.lanes.set(lane, opened);
    return opened;
  }

  private collect(lane: Lane, ring: Ring): void {
    for (let chunk = ring.take(); chunk; chunk = ring.take()) this.onBytes(encodeChunk(lane, chunk));
  }
}

function record(recorder: Recorder, e: TraceEvent): void {
  switch (e.kind) {
    case "enter":
      recorder.enter(e.call, e.site, e.comm);
      break;
    case "leave":
      recorder.leave();
      break;
    case "send":
      recorder.send(e.op, e.comm, e.dest, e.tag, e.mode, e.blocking, e.buffered, e.type, e.count, e.bytes, e.preview);
      break;
    case "recv":
      recorder.recv(e.op, e.comm, e.source, e.tag, e.blocking, e.type, e.count);
      break;
    case "match":
      recorder.match(e.sendLane, e.sendOp, e.recvLane, e.recvOp);
      break;
    case "await":
      recorder.await(e.ops, e.any, e.poll);
      break;
    case "complete":
      recorder.complete(e.op, e.cancelled);
      break;
    case "tape":
      recorder.tapeRun(e.tape, e.value, e.repeat);
      break;
    default: {
      const { lane: _lane, timeNs: _timeNs, ...note } = e;
      recorder.note(note);
    }
  }
}
