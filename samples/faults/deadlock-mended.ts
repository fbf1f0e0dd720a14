// @mpi ranks=2
// Mended: sendrecv runs both halves at once, so neither rank has to go first.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const partner = 1 - world.rank;
const edge = Float64Array.of(world.rank);
const ghost = new Float64Array(1);
world.sendrecv(edge, partner, 0, ghost, partner, 0);
console.log(`ghost ${ghost[0]}`);
