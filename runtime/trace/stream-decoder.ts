import { concatBytes } from "./bytes";
import { type EventOf, PREVIEW_BYTES, SEND_MODES, type Site, type TraceEvent } from "./events";
import type { Lane } from "./lane";
import {
  AWAIT,
  COLLECTIVE_AGAIN,
  COLLECTIVE_SLOTS,
  COMPLETE,
  type Definition,
  ENTER,
  LEAVE,
  MATCH,
  NOTE,
  NOTE_PART,
  RECV,
  SEND,
  TAPE,
  TAPES,
  TraceError,
} from "./records";
import type { EventSink } from "./sink";
import { siteFrom } from "./sites";

/** By record type: the least number of words, and whether words 2 and 3 hold a time. */
const MIN_WORDS = [2, 6, 4, 10, 8, 8, 2, 6, 6, 6, 6, 6];
const TIMED = [false, true, true, false, false, true, false, true, false, true, true, true];
const EARLIEST_NS = Number.NEGATIVE_INFINITY;
const NO_BYTES = new Uint8Array(0);
const decoder = new TextDecoder();

/** Turns one lane's chunks of records into events, one at a time. */
export class StreamDecoder {
  /** The time of the next record, or of the latest one where the next has none. */
  timeNs = 0;

  private readonly chunks: Uint8Array[] = [];
  private bytes: Uint8Array = NO_BYTES;
  private words: Int32Array = new Int32Array(0);
  private doubles: Float64Array = new Float64Array(0);
  private length = 0;
  private at = 0;
  private readonly calls: string[] = [];
  private readonly sites: Site[] = [];
  private readonly latestCollectives: EventOf<"collective">[] = [];
  private collectives = 0;
  private pieces: Uint8Array[] = [];

  constructor(
    private readonly lane: Lane,
    private readonly intern: (site: Site) => Site,
    private readonly onConsumed: (chunk: Uint8Array) => void,
  ) {}

  /** `chunk` holds whole records and starts at a multiple of 8 bytes. */
  add(chunk: Uint8Array): void {
    if (chunk.length > 0) this.chunks.push(chunk);
  }

  /** Whether a record is left; `timeNs` is then its time. */
  peek(): boolean {
    return this.readUntil(0, null);
  }

  /** Hands on the records up to this time; none without a sink. Returns what `peek` then does. */
  readUntil(limitNs: number, sink: EventSink | null): boolean {
    const { lane } = this;
    while (this.at < this.length || this.nextChunk()) {
      const { words, at } = this;
      const head = words[at];
      const type = head & 0xff;
      const length = head >>> 8;
      const timeNs = TIMED[type] ? this.doubles[(at >> 1) + 1] : this.timeNs;
      if (!(length >= MIN_WORDS[type] && timeNs > EARLIEST_NS) || length & 1 || at + length > this.length) {
        throw new TraceError("a record is malformed");
      }
      this.timeNs = timeNs;
      if (sink === null || timeNs > limitNs) return true;
      this.at = at + length;
      switch (type) {
        case ENTER: {
          const call = this.calls[words[at + 1]];
          const site = words[at + 4] < 0 ? null : this.sites[words[at + 4]];
          if (call === undefined || site === undefined)
            throw new TraceError("a call refers to an unknown name or site");
          sink.enter({ kind: "enter", lane, timeNs, call, site, comm: words[at + 5] });
          break;
        }
        case LEAVE:
          sink.leave({ kind: "leave", lane, timeNs });
          break;
        case SEND:
          sink.send({
            kind: "send",
            lane,
            timeNs,
            op: words[at + 1],
            comm: words[at + 2],
            dest: words[at + 3],
            tag: words[at + 4],
            mode: SEND_MODES[words[at + 5] & 3],
            blocking: (words[at + 5] & 4) !== 0,
            buffered: (words[at + 5] & 8) !== 0,
            type: words[at + 6],
            count: words[at + 7],
            bytes: words[at + 8],
            preview: sink.skipsPreviews ? NO_BYTES : this.tail(at + 10, words[at + 9]),
          });
          break;
        case RECV:
          sink.recv({
            kind: "recv",
            lane,
            timeNs,
            op: words[at + 1],
            comm: words[at + 2],
            source: words[at + 3],
            tag: words[at + 4],
            blocking: (words[at + 5] & 4) !== 0,
            type: words[at + 6],
            count: words[at + 7],
          });
          break;
        case MATCH:
          sink.match({
            kind: "match",
            lane,
            timeNs,
            sendLane: words[at + 4],
            sendOp: words[at + 5],
            recvLane: words[at + 6],
            recvOp: words[at + 7],
          });
          break;
        case AWAIT: {
          const flags = words[at + 1];
          const ops: number[] = [];
          for (let i = at + 2, end = Math.min(i + (flags >>> 2), at + length); i < end; i++) ops.push(words[i]);
          sink.await({ kind: "await", lane, timeNs, ops, any: (flags & 1) !== 0, poll: (flags & 2) !== 0 });
          break;
        }
        case COMPLETE:
          sink.complete({ kind: "complete", lane, timeNs, op: words[at + 1], cancelled: words[at + 4] !== 0 });
          break;
        case COLLECTIVE_AGAIN:
          sink.collective(this.collectiveAgain(at, sink));
          break;
        default: {
          const event = this.other(type, at);
          if (event) sink.other(event);
        }
      }
    }
    return false;
  }

  private collectiveAgain(at: number, sink: EventSink): EventOf<"collective"> {
    const { words } = this;
    const earlier = this.latestCollectives[words[at + 4]];
    if (!earlier) throw new TraceError("a collective repeats one that is unknown");
    const event = { ...earlier };
    event.op = words[at + 1];
    event.timeNs = this.timeNs;
    if (event.preview && !sink.skipsPreviews) event.preview = this.tail(at + 6, words[at + 5]);
    return event;
  }

  /** Null for a record that is no event. */
  private other(type: number, at: number): TraceEvent | null {
    const { words, lane, timeNs } = this;
    switch (type) {
      case TAPE: {
        const [value, repeat] = [this.doubles[(at >> 1) + 1], this.doubles[(at >> 1) + 2]];
        return { kind: "tape", lane, timeNs, tape: TAPES[words[at + 1] & 1], value, repeat };
      }
      case NOTE_PART:
        this.pieces.push(this.tail(at + 6, words[at + 1]));
        return null;
      case NOTE:
        return this.note(this.tail(at + 6, words[at + 1]), words[at + 4]);
      default:
        return null;
    }
  }

  private note(lastPiece: Uint8Array, blobLength: number): TraceEvent | null {
    let body = lastPiece;
    if (this.pieces.length > 0) {
      body = concatBytes([...this.pieces, lastPiece]);
      this.pieces = [];
    }
    const textLength = body.length - Math.max(0, blobLength);
    const note = parseNote(blobLength < 0 ? body : body.subarray(0, textLength));
    if (note.kind === "define-call") {
      this.calls.push(String(note.call));
      return null;
    }
    if (note.kind === "define-site") {
      this.sites.push(this.intern(siteFrom(note)));
      return null;
    }
    note.lane ??= this.lane;
    note.timeNs = this.timeNs;
    if (note.kind === "collective") this.latestCollectives[this.collectives++ % COLLECTIVE_SLOTS] = note;
    return blobLength < 0 ? note : Object.assign(note, { preview: body.subarray(textLength) });
  }

  /** A copy of the bytes at the end of the record just consumed. */
  private tail(word: number, length: number): Uint8Array {
    if (length === 0) return NO_BYTES;
    const from = 4 * word;
    if (length < 0 || from + length > 4 * this.at) throw new TraceError("a record is longer than it says");
    const { bytes } = this;
    if (length > PREVIEW_BYTES) return bytes.slice(from, from + length);
    const copy = new Uint8Array(length);
    for (let i = 0; i < length; i++) copy[i] = bytes[from + i];
    return copy;
  }

  private nextChunk(): boolean {
    const chunk = this.chunks.shift();
    if (!chunk) return false;
    this.onConsumed(this.bytes);
    this.bytes = chunk;
    this.words = new Int32Array(chunk.buffer, chunk.byteOffset, chunk.length >> 2);
    this.doubles = new Float64Array(chunk.buffer, chunk.byteOffset, chunk.length >> 3);
    this.length = this.words.length;
    this.at = 0;
    return true;
  }
}

function parseNote(text: Uint8Array): TraceEvent | Definition {
  try {
    const note = JSON.parse(decoder.decode(text));
    if (typeof note.kind === "string") return note;
  } catch {
    // Reported below, like a note that is JSON of the wrong shape.
  }
  throw new TraceError("a note is malformed");
}
