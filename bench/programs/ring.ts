// A token goes once round the ring, and then all ranks reduce. Prints the process's peak memory in MiB.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank, size } = world;
const token = new Int32Array(1);

if (rank > 0) world.recv(token, rank - 1);
world.send(token, (rank + 1) % size);
if (rank === 0) world.recv(token, size - 1);
world.allreduce(MPI.IN_PLACE, token, MPI.SUM);
if (rank === 0) console.log(process.resourceUsage().maxRSS / 1024);
