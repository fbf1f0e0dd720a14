import type { Readable } from "node:stream";

/** Rank 0's standard input. It reads only on demand and remembers, so that every run of a program sees the same. */
export class Input {
  /** Set to false where there is only one run, so that memory stays flat. */
  remembers = true;
  /** Whether it does no harm, just now, to read what the program may never want. */
  mayReadAhead: () => boolean = () => true;
  private readonly pieces: Promise<Uint8Array | null>[] = [];

  private constructor(
    private readonly readNext: () => Promise<Uint8Array | null>,
    private readonly descriptor: number | null = null,
  ) {}

  /** The file that it comes from, for as long as nothing has been read. */
  get unreadDescriptor(): number | null {
    return this.pieces.length === 0 ? this.descriptor : null;
  }

  static fromBytes(bytes: Uint8Array): Input {
    const pieces = bytes.length > 0 ? [bytes] : [];
    return new Input(async () => pieces.pop() ?? null);
  }

  /** `open` is called when the program first reads. Whoever opens the stream also closes it. */
  static fromStream(open: () => Readable, descriptor: number | null = null): Input {
    let chunks: AsyncIterator<Uint8Array | string> | undefined;
    return new Input(async () => {
      chunks ??= open()[Symbol.asyncIterator]();
      // A stream that fails, as a closed terminal does, has ended.
      const next = await chunks.next().catch(() => null);
      // A copy, since a Buffer may be a window on a much larger pool.
      return !next || next.done ? null : new Uint8Array(Buffer.from(next.value));
    }, descriptor);
  }

  /** Null past the end. */
  piece(index: number): Promise<Uint8Array | null> {
    while (this.pieces.length <= index) this.pieces.push(this.readNext());
    if (!this.remembers && index > 0) delete this.pieces[index - 1];
    return this.pieces[index];
  }
}
