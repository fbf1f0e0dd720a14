import { Ring } from "../../trace/ring";

/** A shorter chunk gets memory of its own. */
const LONG_CHUNK_BYTES = 1 << 16;

/** Uses the memory of long chunks again: fresh pages, and collecting the old ones, cost more than reading them. */
export class ChunkPool {
  private readonly spare: ArrayBuffer[] = [];

  readonly take = (length: number): Uint8Array<ArrayBuffer> => {
    if (length < LONG_CHUNK_BYTES) return new Uint8Array(length);
    return new Uint8Array(this.spare.pop() ?? new ArrayBuffer(Ring.BYTE_LENGTH), 0, length);
  };

  readonly give = (chunk: Uint8Array): void => {
    if (chunk.length >= LONG_CHUNK_BYTES) this.spare.push(chunk.buffer as ArrayBuffer);
  };
}
