import { STATE } from "../core/described";
import { run } from "../core/run";
import type { Datatype } from "../datatypes/datatype";
import { isOneRun, kindOf, type TypeMap, walk } from "../datatypes/type-map";
import type { Data } from "./buffer";
import { dataViewOf, NO_BYTES, scratch } from "./bytes";

/** Gets `count` runs of `length` bytes, `stride` apart from `start` in `storage`. It returns false to hear no more. */
type RunVisitor = (storage: Uint8Array, start: number, length: number, count: number, stride: number) => boolean;

/** From this length up, a run is worth a call of `set`. */
const LONG_RUN_BYTES = 160;

/** A buffer argument, resolved: `count` items of `type` with their origin at byte `start` of `storage`. */
export class Region {
  readonly map: TypeMap;
  /** The handle of its one basic type, or -1. */
  readonly kind: number;
  /** Its length when packed, in bytes. */
  readonly size: number;
  /** Its memory, where that is already in packed form. */
  readonly view: Uint8Array | null;

  /** `data` and `storage` are null for BOTTOM. */
  constructor(
    readonly data: Data | null,
    readonly storage: Uint8Array | null,
    readonly start: number,
    readonly type: Datatype,
    readonly count: number,
  ) {
    const { map } = type[STATE];
    const size = count * map.size;
    const from = start + map.trueLb;
    this.map = map;
    this.kind = kindOf(map);
    this.size = size;
    if (size === 0) this.view = NO_BYTES;
    else if (storage === null || !isOneRun(map, count)) this.view = null;
    else this.view = size === storage.length ? storage : storage.subarray(from, from + size);
  }

  /** `count` of its items, from the one at `first`. */
  items(first: number, count: number): Region {
    return new Region(this.data, this.storage, this.start + first * this.map.extent, this.type, count);
  }

  /** Its data in packed form: the memory itself where that is possible, else a copy. */
  packed(): Uint8Array {
    return this.view ?? this.copy();
  }

  copy(): Uint8Array {
    const bytes = scratch(this.size);
    this.packInto(bytes);
    return bytes;
  }

  packInto(packed: Uint8Array): void {
    if (this.view) packed.set(this.view);
    else this.move(packed, true);
  }

  /** `packed` may be shorter than the region, whose rest then stays as it is. */
  unpack(packed: Uint8Array): void {
    if (this.view === null) this.move(packed, false);
    else if (this.view !== packed) this.view.set(packed);
  }

  forEachComb(visit: RunVisitor): void {
    const { storage } = this;
    walk(this.map, this.start, this.count, (start, length, count, stride) => {
      if (storage) return visit(storage, start, length, count, stride);
      for (let i = 0, address = start; i < count; i++, address += stride) {
        const mapping = run.addresses.locate(address, length);
        if (!visit(mapping.storage, address - mapping.base, length, 1, 0)) return false;
      }
      return true;
    });
  }

  private move(packed: Uint8Array, packing: boolean): void {
    const flat = new Cursor(packed);
    let spread = flat;
    this.forEachComb((storage, start, length, count, stride) => {
      if (spread === flat || spread.bytes !== storage) spread = new Cursor(storage);
      const whole = Math.min(count, Math.floor((packed.length - flat.at) / length));
      spread.at = start;
      spread.stride = stride;
      flat.stride = length;
      copyRuns(packing ? spread : flat, packing ? flat : spread, length, whole);
      if (whole < count) storage.set(packed.subarray(flat.at), spread.at);
      return whole === count;
    });
  }
}

class Cursor {
  readonly words: DataView;
  at = 0;
  stride = 0;

  constructor(readonly bytes: Uint8Array) {
    this.words = dataViewOf(bytes);
  }
}

/** Moves both cursors past the runs. */
function copyRuns(from: Cursor, to: Cursor, length: number, count: number): void {
  const { words: source, stride: sourceStride } = from;
  const { words: target, stride: targetStride } = to;
  let read = from.at;
  let write = to.at;
  for (let i = 0; i < count; i++, read += sourceStride, write += targetStride) {
    if (length >= LONG_RUN_BYTES) {
      to.bytes.set(from.bytes.subarray(read, read + length), write);
      continue;
    }
    let k = 0;
    for (; k + 4 <= length; k += 4) target.setInt32(write + k, source.getInt32(read + k, true), true);
    for (; k < length; k++) target.setUint8(write + k, source.getUint8(read + k));
  }
  from.at = read;
  to.at = write;
}
