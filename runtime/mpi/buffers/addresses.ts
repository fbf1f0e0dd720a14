import { mpiError } from "../core/errors";

interface Mapping {
  readonly base: number;
  readonly storage: Uint8Array;
}

/** Each thread has addresses of its own, so that another's are refused and not misread. */
const BYTES_PER_THREAD = 2 ** 40;
const THREAD_SPACES = 4096;
const PAGE_BYTES = 4096;

/** The addresses that count from BOTTOM. An ArrayBuffer gets its place when it is first asked for, and keeps it. */
export class AddressSpace {
  private readonly bases = new Map<ArrayBufferLike, number>();
  private readonly mappings: Mapping[] = [];
  private next: number;

  constructor(thread: number) {
    this.next = ((thread % THREAD_SPACES) + 1) * BYTES_PER_THREAD;
  }

  baseOf(buffer: ArrayBufferLike): number {
    let base = this.bases.get(buffer);
    if (base === undefined) {
      base = this.next;
      // The gap keeps an overrun from landing in the next array.
      this.next += (Math.ceil(buffer.byteLength / PAGE_BYTES) + 1) * PAGE_BYTES;
      this.bases.set(buffer, base);
      this.mappings.push({ base, storage: new Uint8Array(buffer) });
    }
    return base;
  }

  /** The array that holds all of these bytes. */
  locate(address: number, length: number): Mapping {
    const { mappings } = this;
    let low = 0;
    for (let high = mappings.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (mappings[middle].base <= address) low = middle + 1;
      else high = middle;
    }
    const mapping = mappings[low - 1];
    if (mapping && address + length <= mapping.base + mapping.storage.length) return mapping;
    throw mpiError("MPI_ERR_BUFFER", `the datatype names ${length} bytes at address ${address}, outside any array`, {
      help: "with BOTTOM, every displacement comes from getAddress() on this thread, and a block ends within its array.",
    });
  }
}
