// @mpi ranks=4,1,5
// A struct of an int and a double travels round a ring and is added up. A user operation then does the same.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank, size } = world;

// As in C, the double starts at byte 8, after four bytes of padding.
const [COUNT, MASS] = [0, 8];
const batch = MPI.Datatype.struct([1, 1], [COUNT, MASS], [MPI.INT, MPI.DOUBLE]).commit();

function makeBatch(count: number, mass: number): MPI.Slice & { data: DataView } {
  const data = new DataView(new ArrayBuffer(batch.extent));
  data.setInt32(COUNT, count, true);
  data.setFloat64(MASS, mass, true);
  return { data, type: batch, count: 1 };
}

function addTo(input: DataView, total: DataView): void {
  total.setInt32(COUNT, total.getInt32(COUNT, true) + input.getInt32(COUNT, true), true);
  total.setFloat64(MASS, total.getFloat64(MASS, true) + input.getFloat64(MASS, true), true);
}

const travelling = makeBatch(rank + 1, rank / 4);
const byRing = makeBatch(0, 0);
for (let step = 0; step < size; step++) {
  world.sendrecvReplace(travelling, (rank + 1) % size, 0, (rank + size - 1) % size, 0);
  addTo(travelling.data, byRing.data);
}

// After a whole turn, each rank has its own batch back.
const add = MPI.Op.create(addTo, true);
const byReduction = makeBatch(0, 0);
world.allreduce(travelling, byReduction, add);

assert.deepEqual(byRing.data, byReduction.data);
console.log(`${byRing.data.getInt32(COUNT, true)} items of mass ${byRing.data.getFloat64(MASS, true)}`);
add.free();
batch.free();
