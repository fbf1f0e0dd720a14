// @mpi ranks=4
// Ranks count primes without a master: each takes the next block of numbers by an atomic fetch-and-add.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const [BLOCKS, BLOCK] = [20, 500];

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return n > 1;
}

const queue = MPI.Win.allocate(Int32Array, world.rank === 0 ? 1 : 0, world);
const [one, block] = [Int32Array.of(1), new Int32Array(1)];
let primes = 0;

queue.lockAll();
for (;;) {
  queue.fetchAndOp(one, block, 0, 0, MPI.SUM);
  queue.flush(0);
  if (block[0] >= BLOCKS) break;
  for (let n = block[0] * BLOCK; n < (block[0] + 1) * BLOCK; n++) if (isPrime(n)) primes++;
}
queue.unlockAll();

const total = world.reduceValue(primes, MPI.SUM, 0);
if (world.rank === 0) console.log(`${total} primes below ${BLOCKS * BLOCK}`);
queue.free();
