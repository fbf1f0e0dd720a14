// @mpi ranks=2 expect=deadlock
// Faulty: each rank wants its partner's edge before it gives its own, so neither ever sends.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const partner = 1 - world.rank;
const edge = Float64Array.of(world.rank);
const ghost = new Float64Array(1);
world.recv(ghost, partner, 0);
world.send(edge, partner, 0);
console.log(`ghost ${ghost[0]}`);
