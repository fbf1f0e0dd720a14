import { Ring } from "../../trace/ring";

const LONG_CHUNK_BYTES = 1 << 16;

/** Shorter chunks are cut from this, since making an ArrayBuffer for each costs more than reading it. */
let block = new ArrayBuffer(0);
let used = 0;

function shortChunk(length: number): Uint8Array<ArrayBuffer> {
  if (used + length > block.byteLength) [block, used] = [new ArrayBuffer(LONG_CHUNK_BYTES), 0];
  used += length;
  return new Uint8Array(block, used - length, length);
}

/** Uses the memory of long chunks again: fresh pages, and collecting the old ones, cost more than reading them. */
export class ChunkPool {
  private readonly spare: ArrayBuffer[] = [];

  take(length: number): Uint8Array<ArrayBuffer> {
    if (length < LONG_CHUNK_BYTES) return shortChunk(length);
    return new Uint8Array(this.spare.pop() ?? new ArrayBuffer(Ring.BYTE_LENGTH), 0, length);
  }

  give(chunk: Uint8Array): void {
    if (chunk.length >= LONG_CHUNK_BYTES) this.spare.push(chunk.buffer as ArrayBuffer);
  }
}
