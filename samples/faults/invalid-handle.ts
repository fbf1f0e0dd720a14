// @mpi ranks=2 expect=invalid-handle
// Faulty: a datatype is used for communication before it is committed.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const values = Int32Array.from({ length: 6 }, (_, i) => (world.rank === 0 ? i + 1 : 0));
const everyOther = MPI.INT.vector(3, 1, 2);
world.bcast({ data: values, type: everyOther, count: 1 }, 0);
everyOther.free();
console.log(values.join(" "));
