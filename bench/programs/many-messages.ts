// Arguments: "flowing" or "pending", and a number of messages. Pending ones all wait at once, each with its own tag,
// and are received in reverse. Prints the seconds and the process's peak memory in MiB.
import * as MPI from "rankscope";

const pending = process.argv[2] === "pending";
const count = Number(process.argv[3]);
const world = MPI.COMM_WORLD;
const message = new Float64Array(1);
const start = MPI.wtime();

if (world.rank === 1) {
  const requests: MPI.Request[] = [];
  for (let i = 0; i < count; i++) {
    if (pending) requests.push(world.isend(message, 0, i));
    else world.send(message, 0, 0);
  }
  world.barrier();
  MPI.waitAll(requests);
} else {
  if (pending) world.barrier();
  for (let i = count - 1; i >= 0; i--) world.recv(message, 1, pending ? i : 0);
  if (!pending) world.barrier();
  console.log(MPI.wtime() - start, process.resourceUsage().maxRSS / 1024);
}
