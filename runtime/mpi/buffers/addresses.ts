import { mpiError } from "../core/errors";
import type { Data } from "./buffer";

/** An ArrayBuffer's place among the addresses. */
export interface Mapping {
  readonly base: number;
  readonly storage: Uint8Array;
  /** The views of it whose addresses have been taken. They say what its bytes hold. */
  readonly views: Map<string, Data>;
}

/** Each thread has addresses of its own, so that another's are refused and not misread. */
const BYTES_PER_THREAD = 2 ** 40;
const THREAD_SPACES = 4096;
const PAGE_BYTES = 4096;

/** The addresses that count from BOTTOM. An ArrayBuffer gets its place when it is first asked for, and keeps it. */
export class AddressSpace {
  private readonly byBuffer = new Map<ArrayBufferLike, Mapping>();
  private readonly mappings: Mapping[] = [];
  private next: number;

  constructor(thread: number) {
    this.next = ((thread % THREAD_SPACES) + 1) * BYTES_PER_THREAD;
  }

  /** Whether a displacement is so large that it can only be an address. */
  static isAddress(displacement: number): boolean {
    return displacement >= BYTES_PER_THREAD;
  }

  /** The address of the first byte of `data`. */
  addressOf(data: Data): number {
    const { buffer, byteOffset } = ArrayBuffer.isView(data) ? data : { buffer: data, byteOffset: 0 };
    const { base, views } = this.mappingOf(buffer);
    views.set(`${data.constructor.name} ${byteOffset} ${data.byteLength}`, data);
    return base + byteOffset;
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

  private mappingOf(buffer: ArrayBufferLike): Mapping {
    let mapping = this.byBuffer.get(buffer);
    if (!mapping) {
      mapping = { base: this.next, storage: new Uint8Array(buffer), views: new Map() };
      // The gap keeps an overrun from reaching the next array.
      this.next += (Math.ceil(buffer.byteLength / PAGE_BYTES) + 1) * PAGE_BYTES;
      this.byBuffer.set(buffer, mapping);
      this.mappings.push(mapping);
    }
    return mapping;
  }
}
