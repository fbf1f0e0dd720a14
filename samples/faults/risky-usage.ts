// @mpi ranks=2 expect=risky-usage
// Faulty: the request is freed, so nothing says when the temperature has arrived.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const temperature = Float64Array.of(world.rank === 0 ? 21.5 : 0);
if (world.rank === 0) world.send(temperature, 1);
else world.irecv(temperature, 0).free();
