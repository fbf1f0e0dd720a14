// @mpi ranks=4,2
// Rank 0 hands out tasks to whichever worker answers first, so fast workers get more of them.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const MASTER = 0;
// Tags say what a message is for.
const TASK = 1;
const RESULT = 2;
const STOP = 3;

function master(): void {
  const tasks = [10, 100, 1000, 10_000, 20_000];
  const primes = new Map<number, number>();
  let busy = 0;
  const employ = (worker: number): void => {
    const task = tasks.shift();
    world.send(Int32Array.of(task ?? 0), worker, task === undefined ? STOP : TASK);
    if (task !== undefined) busy++;
  };

  for (let worker = 1; worker < world.size; worker++) employ(worker);
  for (const result = new Int32Array(2); busy > 0; busy--) {
    // The status tells who has answered.
    const status = world.recv(result, MPI.ANY_SOURCE, RESULT);
    primes.set(result[0], result[1]);
    employ(status.source);
  }

  assert.equal(primes.get(10_000), 1229);
  for (const [limit, count] of [...primes].sort(([a], [b]) => a - b)) console.log(`${count} primes below ${limit}`);
}

function worker(): void {
  const limit = new Int32Array(1);
  while (world.recv(limit, MASTER, MPI.ANY_TAG).tag === TASK) {
    world.send(Int32Array.of(limit[0], countPrimes(limit[0])), MASTER, RESULT);
  }
}

function countPrimes(limit: number): number {
  const composite = new Uint8Array(limit);
  let count = 0;
  for (let n = 2; n < limit; n++) {
    if (composite[n]) continue;
    count++;
    for (let multiple = n * n; multiple < limit; multiple += n) composite[multiple] = 1;
  }
  return count;
}

if (world.rank === MASTER) master();
else worker();
