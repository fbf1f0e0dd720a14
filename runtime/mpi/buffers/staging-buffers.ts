// The library's own copies of messages. Fresh memory costs more than the copy, so it is reused.
import { scratch } from "./bytes";

const MAX_SPARE_BYTES = 1 << 27;
const MAX_LENGTHS = 64;
const MAX_SPARES_PER_LENGTH = 64;

const spares = new Map<number, Uint8Array[]>();
let spareBytes = 0;

/** Its contents are arbitrary, and it is aligned for any element. */
export function takeStaging(length: number): Uint8Array {
  const spare = spares.get(length)?.pop();
  if (spare === undefined) return scratch(length);
  spareBytes -= length;
  return spare;
}

/** For what `takeStaging` gave. Nothing may use it any more, not even the engine. */
export function returnStaging(bytes: Uint8Array): void {
  const { length } = bytes;
  let list = spares.get(length);
  if (list === undefined || spareBytes + length > MAX_SPARE_BYTES) {
    if (length > MAX_SPARE_BYTES) return;
    // The program has moved on to other lengths.
    if (spares.size >= MAX_LENGTHS || spareBytes + length > MAX_SPARE_BYTES) {
      spares.clear();
      spareBytes = 0;
    }
    list = [];
    spares.set(length, list);
  }
  if (list.length >= MAX_SPARES_PER_LENGTH) return;
  list.push(bytes);
  spareBytes += length;
}
