import { EngineError } from "../engine";
import { pinned, words } from "./library";

const MAX_DISPLACEMENT = 2 ** 31 - 1;

/** Blocks as the library's v calls take them: one address, with counts and displacements in bytes. */
export class Span {
  readonly base: Uint8Array;
  readonly counts: Int32Array;
  readonly displs: Int32Array;
  private readonly staged: boolean;

  /** Uses the blocks' own memory where it is one buffer, unless `copied`. The block at `skipped` counts as empty. */
  constructor(
    private readonly blocks: readonly Uint8Array[],
    skipped: number,
    copied: boolean,
  ) {
    const counts = words(blocks.length).map((_, i) => (i === skipped ? 0 : blocks[i].length));
    const used = blocks.filter((_, i) => counts[i] > 0);
    const from = used.reduce((least, block) => Math.min(least, block.byteOffset), Number.POSITIVE_INFINITY);
    const near = (block: Uint8Array): boolean =>
      block.buffer === used[0].buffer && block.byteOffset + block.length - from <= MAX_DISPLACEMENT;
    this.counts = pinned(counts);
    this.displs = words(blocks.length);
    this.staged = copied || used.length === 0 || !used.every(near);
    let total = 0;
    blocks.forEach((block, i) => {
      if (counts[i] > 0) this.displs[i] = this.staged ? total : block.byteOffset - from;
      total += counts[i];
    });
    if (total > MAX_DISPLACEMENT) {
      throw new EngineError("MPI_ERR_COUNT", `the blocks come to ${total} bytes, and an installed MPI takes 2 GiB`);
    }
    this.base = this.staged ? scratch(total) : new Uint8Array(used[0].buffer, from, 1);
  }

  /** Before sending. */
  load(): this {
    if (!this.staged) return this;
    for (const [i, block] of this.blocks.entries()) if (this.counts[i] > 0) this.base.set(block, this.displs[i]);
    return this;
  }

  /** After receiving. */
  store(): void {
    if (!this.staged) return;
    const { base, counts, displs } = this;
    for (const [i, block] of this.blocks.entries()) block.set(base.subarray(displs[i], displs[i] + counts[i]));
  }
}

/** Never empty, since libraries take a null address for a mistake. */
export function scratch(bytes: number): Uint8Array {
  return new Uint8Array(new ArrayBuffer(Math.max(1, bytes)));
}

export function copyOf(block: Uint8Array): Uint8Array {
  const copy = scratch(block.length);
  copy.set(block);
  return copy.subarray(0, block.length);
}

/** Equal blocks in one buffer, each aligned for any element type. */
export function emptyBlocks(count: number, bytes: number): Uint8Array[] {
  const stride = 8 * Math.ceil(bytes / 8);
  const storage = new ArrayBuffer(stride * count);
  return Array.from({ length: count }, (_, i) => new Uint8Array(storage, i * stride, bytes));
}

export function overlap(a: Uint8Array, b: Uint8Array): boolean {
  return a.buffer === b.buffer && a.byteOffset < b.byteOffset + b.length && b.byteOffset < a.byteOffset + a.length;
}
