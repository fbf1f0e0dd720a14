// The programs that the end-to-end tests open. The tests name their lines.

export const SWAPPED_ROOTS = `import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const rows = new Int32Array(1);
const columns = new Int32Array(1);

if (world.rank === 0) {
  world.bcast(rows, 0);
  world.bcast(columns, 1);
} else {
  world.bcast(columns, 1);
  world.bcast(rows, 0);
}
// @mpi ranks=2
`;

export const BCAST_THEN_SEND = `// @mpi ranks=2
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const steps = Int32Array.of(100);
const seed = Int32Array.of(42);

if (world.rank === 0) {
  world.bcast(steps, 0);
  world.send(seed, 1);
} else {
  world.recv(seed, 0);
  world.bcast(steps, 0);
}
`;

export const GRID = `import * as MPI from "rankscope";

const grid = MPI.COMM_WORLD.createCart([2, 2], [true, true])!;
const { source, dest } = grid.shift(1, 1);
const outgoing = Int32Array.of(700 + grid.rank, 800 + grid.rank);
const incoming = new Int32Array(2);
const request = grid.isend(outgoing, dest, 17);
grid.recv(incoming, source, 17);
request.wait();
console.log(\`rank \${grid.rank} got \${incoming}\`);
grid.free();
`;

/** Right only when rank 1's message is taken first. */
export const RACE = `// @mpi ranks=3 mode=check expect=rank-failed
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const first = Int32Array.of(world.rank);

if (world.rank === 0) {
  world.recv(first, MPI.ANY_SOURCE);
  world.recv(new Int32Array(1), MPI.ANY_SOURCE);
  if (first[0] !== 1) throw new Error(\`rank \${first[0]} came first\`);
} else {
  world.send(first, 0);
}
`;

export const SUM = `import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const total = new Int32Array(1);
world.allreduce(Int32Array.of(world.rank), total, MPI.SUM);
if (world.rank === 0) console.log(\`\${world.size} ranks add up to \${total[0]}\`);
`;
