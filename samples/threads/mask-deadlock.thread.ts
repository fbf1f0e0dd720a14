// A thread of mask-deadlock.ts.
import * as MPI from "rankscope";

const HEAD_START_MS = 500;

export default function duplicate(comm: MPI.Intracomm, selfFirst: boolean, underWay: Int32Array): number {
  if (selfFirst) {
    // The paper leaves the order to chance. To meet the bad one every time, let the other thread reach the mask first.
    Atomics.wait(underWay, 0, 0);
    Atomics.wait(underWay, 0, 1, HEAD_START_MS);
    MPI.COMM_SELF.dup().free();
  } else {
    Atomics.store(underWay, 0, 1);
    Atomics.notify(underWay, 0);
  }
  const copy = comm.dup();
  const { size } = copy;
  copy.free();
  return size;
}
