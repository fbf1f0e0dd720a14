import type { Amounts } from "../../trace/events";
import { sum } from "../buffers/bytes";
import type { Region } from "../buffers/region";
import { returnStaging, takeStaging } from "../buffers/staging-buffers";
import { traceHandle } from "../datatypes/type-state";

/** One side of a collective on one rank: a buffer argument, and its blocks as the engine gets them. */
export class CollectiveBuffer {
  /** Whether some of what it holds is input, or stays as it is. */
  kept = false;
  private received: Uint8Array[] = [];
  /** The copies that have been made of the program's data. */
  private readonly copies: [Region, Uint8Array][] = [];

  /** Either each region is a block, or the one region is cut into `pieces` equal blocks. */
  private constructor(
    readonly regions: readonly Region[],
    private readonly pieces: number | null,
  ) {}

  static even(region: Region, blocks = 1): CollectiveBuffer {
    return new CollectiveBuffer([region], blocks);
  }

  static uneven(blocks: readonly Region[]): CollectiveBuffer {
    return new CollectiveBuffer(blocks, null);
  }

  get isEven(): boolean {
    return this.pieces !== null;
  }

  get size(): number {
    return sum(this.regions.map(({ size }) => size));
  }

  get amounts(): Amounts {
    const types = this.regions.map(({ map }) => traceHandle(map));
    const counts = this.regions.map(({ count }) => count / (this.pieces || 1));
    return { types: types.every((type) => type === types[0]) ? types.slice(0, 1) : types, counts };
  }

  /** What the amounts say of one block. */
  amountsOf(block: number): Amounts {
    return this.isEven ? this.amounts : CollectiveBuffer.even(this.regions[block]).amounts;
  }

  /** The blocks to send. They are `copied` where the buffer also receives. */
  outgoing(copied = false): Uint8Array[] {
    return this.blocks(this.regions.map((region) => (!copied && region.view) || this.copyOf(region)));
  }

  /** Room for the blocks to receive. Where not all of it will be written, the present contents are `kept`. */
  incoming(blocking: boolean, kept = false): Uint8Array[] {
    this.kept = kept;
    this.received = this.regions.map((region) => {
      if (!blocking || region.view === null) return kept ? this.copyOf(region) : takeStaging(region.size);
      return region.view;
    });
    return this.blocks(this.received);
  }

  /** Brings the blocks up to date with the program's buffer, for another start of a persistent collective. */
  refresh(): void {
    for (const [region, copy] of this.copies) region.packInto(copy);
  }

  /** Moves what has been received into the program's buffer. */
  deliver(): void {
    for (let i = 0; i < this.received.length; i++) this.regions[i].unpack(this.received[i]);
  }

  /** After the last `deliver`: lets other calls use the memory that the data came through. */
  release(): void {
    for (let i = 0; i < this.received.length; i++) {
      if (this.received[i] !== this.regions[i].view) returnStaging(this.received[i]);
    }
  }

  private copyOf(region: Region): Uint8Array {
    const copy = region.copy();
    this.copies.push([region, copy]);
    return copy;
  }

  private blocks(packed: Uint8Array[]): Uint8Array[] {
    const { pieces } = this;
    if (pieces === null || pieces === 1) return packed;
    const length = packed[0].length / pieces;
    const blocks: Uint8Array[] = [];
    for (let i = 0; i < pieces; i++) blocks.push(packed[0].subarray(i * length, (i + 1) * length));
    return blocks;
  }
}
