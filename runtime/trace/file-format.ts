// A trace file: a 16-byte preamble, then blocks. docs/trace-format.md is the reference.
import { concatBytes } from "./bytes";
import type { TraceHeader } from "./header";

export const MAGIC = "MPITRACE";
/** The newest that can be read. */
export const FORMAT_VERSION = 2;
export const PREAMBLE_BYTES = 16;
/** Type, stream, length of the body in bytes, checksum. */
export const BLOCK_HEAD_BYTES = 16;

export const HEADER_BLOCK = 1;
/** Whole records of one stream. */
export const CHUNK_BLOCK = 2;
/** A time: every cause of the events up to it stands in an earlier block. */
export const MARK_BLOCK = 3;

/** Over a block's type, stream and body, whose length and offset are multiples of 8. */
export function checksum(type: number, stream: number, body: Uint8Array): number {
  const words = new Int32Array(body.buffer, body.byteOffset, body.length >> 2);
  let sum = Math.imul(Math.imul(type, 0x01000193) ^ stream, 0x01000193);
  for (let i = 0; i < words.length; i++) sum = Math.imul(((sum << 5) | (sum >>> 27)) ^ words[i], 0x01000193);
  return sum;
}

function block(type: number, stream: number, body: Uint8Array): Uint8Array {
  const head = Int32Array.of(type, stream, body.length, checksum(type, stream, body));
  return concatBytes([new Uint8Array(head.buffer), body]);
}

/** A reader of version 1 skips what is new in a TypeScript program's trace, but would misjudge a traced program. */
export function versionOf({ language = "typescript" }: TraceHeader): number {
  return language === "typescript" ? 1 : 2;
}

/** The preamble and the header block. */
export function encodeStart(header: TraceHeader): Uint8Array {
  const encoder = new TextEncoder();
  const json = encoder.encode(JSON.stringify(header));
  const body = new Uint8Array(8 * Math.ceil(json.length / 8)).fill(0x20);
  body.set(json);
  const version = new Uint8Array(Int32Array.of(versionOf(header), 0).buffer);
  return concatBytes([encoder.encode(MAGIC), version, block(HEADER_BLOCK, 0, body)]);
}

export function encodeChunk(stream: number, records: Uint8Array): Uint8Array {
  return block(CHUNK_BLOCK, stream, records);
}

export function encodeMark(timeNs: number): Uint8Array {
  return block(MARK_BLOCK, 0, new Uint8Array(Float64Array.of(timeNs).buffer));
}
