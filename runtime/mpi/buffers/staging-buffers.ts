// Where messages land before they reach the program's buffer. Fresh memory costs more than the copy, so it is reused.
import { SLAB_PIECE_BYTES, scratch } from "./bytes";

const MAX_SPARES = 32;
const MAX_SPARE_BYTES = 1 << 20;

const spares: Uint8Array[] = [];

/** Its contents are arbitrary. */
export function takeLanding(length: number): Uint8Array {
  const at = length > SLAB_PIECE_BYTES ? spares.findLastIndex((spare) => spare.length === length) : -1;
  return at < 0 ? scratch(length) : spares.splice(at, 1)[0];
}

/** The engine must be done with it. */
export function returnLanding(landing: Uint8Array): void {
  if (landing.length <= SLAB_PIECE_BYTES || landing.length > MAX_SPARE_BYTES) return;
  if (spares.push(landing) > MAX_SPARES) spares.shift();
}
