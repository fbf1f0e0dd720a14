// A thread of two-rings.ts. It has the rank of the thread that started it, but variables of its own.
import type * as MPI from "rankscope";

export default function sumAround(ring: MPI.Intracomm, step: number): number {
  const next = (ring.rank + step + ring.size) % ring.size;
  const previous = (ring.rank - step + ring.size) % ring.size;
  const token = Int32Array.of(ring.rank);
  let sum = 0;
  for (let hop = 0; hop < ring.size; hop++) {
    ring.sendrecvReplace(token, next, 0, previous, 0);
    sum += token[0];
  }
  return sum;
}
