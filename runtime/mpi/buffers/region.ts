import type { Footprint } from "../../trace/rules/footprint";
import { isOneRun, walk } from "../../trace/rules/type-walk";
import { STATE } from "../core/described";
import { run } from "../core/run";
import type { Datatype } from "../datatypes/datatype";
import { kindOf, type TypeMap } from "../datatypes/type-map";
import type { Data } from "./buffer";
import { NO_BYTES, scratch } from "./bytes";

/** Gets `count` runs of `length` bytes, `stride` apart from `start` in `storage`. It returns false to end the walk. */
type RunVisitor = (storage: Uint8Array, start: number, length: number, count: number, stride: number) => boolean;

interface Series {
  readonly start: number;
  readonly length: number;
  readonly count: number;
  readonly stride: number;
}

const MAX_REMEMBERED_SERIES = 256;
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
  /** The ArrayBuffer that holds it, null for BOTTOM, and the span of its bytes there. */
  readonly buffer: ArrayBufferLike | null;
  readonly spanStart: number;
  readonly spanEnd: number;
  /** The exact bytes, once they have been asked for. */
  footprints: Footprint[] | null = null;
  /** Its runs, once a whole copy has found them to be few. */
  private series: Series[] | null = null;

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
    const across = (count - 1) * map.extent;
    const origin = from + (storage === null ? 0 : storage.byteOffset);
    this.buffer = storage === null ? null : storage.buffer;
    this.spanStart = origin + Math.min(across, 0);
    this.spanEnd = origin + map.trueExtent + Math.max(across, 0);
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

  forEachSeries(visit: RunVisitor): void {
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
    const { storage, series } = this;
    if (storage === null || series === null || packed.length < this.size) {
      this.moveByWalking(packed, packing);
      return;
    }
    for (let i = 0, at = 0; i < series.length; i++) {
      const { start, length, count, stride } = series[i];
      if (packing) copyRuns(storage, start, stride, packed, at, length, length, count);
      else copyRuns(packed, at, length, storage, start, stride, length, count);
      at += count * length;
    }
  }

  private moveByWalking(packed: Uint8Array, packing: boolean): void {
    const series: Series[] = [];
    let at = 0;
    this.forEachSeries((storage, start, length, count, stride) => {
      const whole = Math.min(count, Math.floor((packed.length - at) / length));
      if (packing) copyRuns(storage, start, stride, packed, at, length, length, whole);
      else copyRuns(packed, at, length, storage, start, stride, length, whole);
      if (series.length <= MAX_REMEMBERED_SERIES) series.push({ start, length, count, stride });
      at += whole * length;
      if (whole < count) storage.set(packed.subarray(at), start + whole * stride);
      return whole === count;
    });
    if (at === this.size && series.length <= MAX_REMEMBERED_SERIES) this.series = series;
  }
}

/** All of an ArrayBuffer in words. Making a view for each copy would cost more than a short copy. */
const wordViews = new WeakMap<ArrayBufferLike, Int32Array>();

function wordsOf({ buffer }: Uint8Array): Int32Array {
  let words = wordViews.get(buffer);
  const length = Math.floor(buffer.byteLength / 4);
  if (words === undefined || words.length !== length) {
    words = new Int32Array(buffer, 0, length);
    wordViews.set(buffer, words);
  }
  return words;
}

/** Copies `count` runs of `length` bytes. */
function copyRuns(
  source: Uint8Array,
  from: number,
  sourceStride: number,
  target: Uint8Array,
  to: number,
  targetStride: number,
  length: number,
  count: number,
): void {
  const read = source.byteOffset + from;
  const write = target.byteOffset + to;
  if (length >= LONG_RUN_BYTES) {
    for (let i = 0; i < count; i++) {
      target.set(source.subarray(from + i * sourceStride, from + i * sourceStride + length), to + i * targetStride);
    }
  } else if (((read | write | sourceStride | targetStride | length) & 3) === 0) {
    copyWords(
      wordsOf(source),
      read / 4,
      sourceStride / 4,
      wordsOf(target),
      write / 4,
      targetStride / 4,
      length / 4,
      count,
    );
  } else {
    for (let i = 0; i < count; i++) {
      for (let k = 0; k < length; k++) target[to + i * targetStride + k] = source[from + i * sourceStride + k];
    }
  }
}

function copyWords(
  source: Int32Array,
  from: number,
  sourceStride: number,
  target: Int32Array,
  to: number,
  targetStride: number,
  length: number,
  count: number,
): void {
  if (length === 2) {
    // A column of doubles. Without an inner loop the processor can wait for many cache lines at once.
    for (let i = 0, read = from, write = to; i < count; i++, read += sourceStride, write += targetStride) {
      target[write] = source[read];
      target[write + 1] = source[read + 1];
    }
    return;
  }
  for (let i = 0, read = from, write = to; i < count; i++, read += sourceStride, write += targetStride) {
    for (let k = 0; k < length; k++) target[write + k] = source[read + k];
  }
}
