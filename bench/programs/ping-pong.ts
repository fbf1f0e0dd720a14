// Arguments: bytes, round trips. Prints the microseconds of one way.
import * as MPI from "rankscope";

const [bytes, trips] = process.argv.slice(2).map(Number);
const world = MPI.COMM_WORLD;
const { rank } = world;
const message = new Uint8Array(bytes).fill(1);

function play(count: number): number {
  const start = MPI.wtime();
  for (let trip = 0; trip < count; trip++) {
    if (rank === 0) world.send(message, 1, 0);
    world.recv(message, 1 - rank, 0);
    if (rank === 1) world.send(message, 0, 0);
  }
  return MPI.wtime() - start;
}

play(trips / 10);
const seconds = play(trips);
if (rank === 0) console.log((1e6 * seconds) / (2 * trips));
