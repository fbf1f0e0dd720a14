// Turns what a program writes into `output` notes.
import { isUtf8 } from "node:buffer";
import { StringDecoder } from "node:string_decoder";
import type { Note } from "../trace/events";

type OutputNote = Extract<Note, { kind: "output" }>;

/** A longer write becomes several notes, so that no reader needs room for all of it. */
const PIECE_LENGTH = 1 << 16;

/** For one stream of one rank. */
export class OutputEncoder {
  private decoder: StringDecoder | null = null;

  constructor(private readonly stream: OutputNote["stream"]) {}

  /** A note whose text is not exactly what was written also carries the bytes. They are not copied. */
  *notesOf(data: string | Uint8Array): Generator<OutputNote> {
    const { stream } = this;
    if (typeof data === "string" && data.length <= PIECE_LENGTH) {
      if (data !== "") yield { kind: "output", stream, text: data };
      return;
    }
    const bytes = typeof data === "string" ? Buffer.from(data) : data;
    this.decoder ??= new StringDecoder();
    for (let at = 0; at < bytes.length; at += PIECE_LENGTH) {
      const piece = bytes.subarray(at, at + PIECE_LENGTH);
      const text = this.decoder.write(piece);
      const isExact = isUtf8(piece) && Buffer.byteLength(text) === piece.length;
      yield isExact ? { kind: "output", stream, text } : { kind: "output", stream, text, preview: piece };
    }
  }
}
