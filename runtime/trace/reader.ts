import type { TraceEvent } from "./events";
import {
  BLOCK_HEAD_BYTES,
  CHUNK_BLOCK,
  checksum,
  FORMAT_VERSION,
  HEADER_BLOCK,
  MAGIC,
  MARK_BLOCK,
  PREAMBLE_BYTES,
} from "./file-format";
import { DEFAULT_SETTINGS, MAX_TRACED_RANKS, type TraceHeader } from "./header";
import { Merger } from "./merger";
import { TraceError } from "./records";
import { type EventSink, type FastSink, sinkOf } from "./sink";

export interface TraceHandlers {
  onHeader(header: TraceHeader): void;
  /** What this throws counts as damage to the trace: its events make no sense. */
  onEvent(event: TraceEvent): void;
  /** Asked after the header: what takes the most frequent kinds of event in the place of `onEvent`, more quickly. */
  fastSink?(): FastSink;
}

/** Reads a trace file from pieces of any size, as far as it is whole. */
export class TraceReader {
  private readonly pieces: Uint8Array[] = [];
  private available = 0;
  private offset = 0;
  private blockHead: Int32Array | null = null;
  private hasHeader = false;
  private hasEnd = false;
  private damage: string | null = null;
  private readonly sink: EventSink;
  private readonly merger: Merger;

  constructor(private readonly handlers: TraceHandlers) {
    this.sink = sinkOf((event) => {
      // Lanes that were cut short may have recorded a little more.
      if (event.kind === "end") {
        this.hasEnd = true;
        Object.assign(
          this.sink,
          sinkOf(() => {}),
        );
      }
      handlers.onEvent(event);
    });
    this.merger = new Merger(this.sink);
  }

  /** Keeps `bytes`, which must not change. Throws a TraceError when nothing of the file can be read. */
  push(bytes: Uint8Array): void {
    if (this.damage) return;
    this.pieces.push(bytes);
    this.available += bytes.length;
    if (this.offset === 0) {
      if (this.available < PREAMBLE_BYTES) return;
      checkPreamble(this.take(PREAMBLE_BYTES));
    }
    this.guard(() => {
      while (this.readBlock());
    });
  }

  /** Call it after the last piece. Says why the trace is not whole, or null. Throws like `push`. */
  end(): string | null {
    if (this.offset === 0) throw new TraceError(this.available === 0 ? "the file is empty" : NOT_A_TRACE);
    if (!this.hasHeader) throw new TraceError("the trace is cut off inside its header");
    const { damage, hasEnd } = this;
    // Past the last mark an event may lack its cause. The handler then refuses it, which is no further damage.
    if (!damage) this.guard(() => this.merger.release(Number.POSITIVE_INFINITY));
    if (damage) return damage;
    if (hasEnd) return this.damage;
    const cause = this.available === 0 ? ", or was saved before its run had ended" : "";
    return `the trace is cut off after ${this.offset} bytes${cause}; what came before is whole`;
  }

  private guard(read: () => void): void {
    try {
      read();
    } catch (error) {
      const cause = error instanceof Error ? error.message : String(error);
      if (!this.hasHeader) throw new TraceError(`the trace's header is damaged: ${cause}`);
      this.damage = `the trace is damaged before byte ${this.offset} (${cause}); what came earlier is whole`;
    }
  }

  private readBlock(): boolean {
    if (!this.blockHead) {
      if (this.available < BLOCK_HEAD_BYTES) return false;
      this.blockHead = new Int32Array(this.take(BLOCK_HEAD_BYTES).buffer);
    }
    const [type, stream, length, sum] = this.blockHead;
    if (length < 0 || length % 8 !== 0) throw new TraceError("a block has an impossible length");
    if (this.available < length) return false;
    this.blockHead = null;
    const body = this.take(length);
    if (checksum(type, stream, body) !== sum) throw new TraceError("a block's checksum is wrong");
    if (!this.hasHeader) {
      if (type !== HEADER_BLOCK) throw new TraceError("it is missing");
      this.handlers.onHeader(parseHeader(body));
      Object.assign(this.sink, this.handlers.fastSink?.());
      this.hasHeader = true;
    } else if (type === CHUNK_BLOCK) {
      this.merger.add(stream, body);
    } else if (type === MARK_BLOCK) {
      this.merger.release(new Float64Array(body.buffer)[0]);
    }
    return true;
  }

  private take(length: number): Uint8Array<ArrayBuffer> {
    const taken = new Uint8Array(length);
    for (let at = 0; at < length; ) {
      const piece = this.pieces[0];
      const used = Math.min(piece.length, length - at);
      taken.set(piece.subarray(0, used), at);
      at += used;
      if (used === piece.length) this.pieces.shift();
      else this.pieces[0] = piece.subarray(used);
    }
    this.available -= length;
    this.offset += length;
    return taken;
  }
}

/** Reads a trace that is all in memory, and returns what `TraceReader.end` does. */
export function readTrace(bytes: Uint8Array, handlers: TraceHandlers): string | null {
  const reader = new TraceReader(handlers);
  reader.push(bytes);
  return reader.end();
}

const NOT_A_TRACE = `this is not a Rankscope trace: it does not start with "${MAGIC}"`;

function checkPreamble(preamble: Uint8Array<ArrayBuffer>): void {
  if (String.fromCharCode(...preamble.subarray(0, MAGIC.length)) !== MAGIC) throw new TraceError(NOT_A_TRACE);
  const version = new Uint32Array(preamble.buffer)[2];
  if (version > FORMAT_VERSION) {
    throw new TraceError(
      `the trace has format version ${version}, and this Rankscope reads up to ${FORMAT_VERSION}; update Rankscope`,
    );
  }
}

function parseHeader(body: Uint8Array): TraceHeader {
  const header: TraceHeader = JSON.parse(new TextDecoder().decode(body));
  const { ranks } = header.settings;
  if (!Number.isInteger(ranks) || ranks < 1 || ranks > MAX_TRACED_RANKS) throw new TraceError(`${ranks} ranks`);
  const sources = Object.entries(header.sources ?? {}).map(([file, text]) => [file, String(text)]);
  return {
    ...header,
    program: String(header.program),
    settings: { ...DEFAULT_SETTINGS, ...header.settings },
    sources: Object.fromEntries(sources),
  };
}
