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

export const SEND_FIRST = `// @mpi ranks=2
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const other = 1 - world.rank;
world.send(Int32Array.of(world.rank), other);
world.recv(new Int32Array(1), other);
`;

/** Each rank's 3x3 block gets its top row from the rank above. */
export const HALO = `import * as MPI from "rankscope";

const grid = MPI.COMM_WORLD.createCart([2, 2], [true, true])!;
const block = new Float64Array(9).fill(10 + grid.rank);
const { source, dest } = grid.shift(0, 1);
grid.sendrecv(block.subarray(6), dest, 0, block.subarray(0, 3), source, 0);
grid.free();
`;

export const SHARE = `import * as MPI from "rankscope";

export function share(root: number) {
  MPI.COMM_WORLD.bcast(new Int32Array(1), root);
}
`;

export const USES_SHARE = `// @mpi ranks=2
import * as MPI from "rankscope";
import { share } from "./share";

if (MPI.COMM_WORLD.rank === 0) share(0);
else share(1);
`;

export const GRID_IN_C = `#include <mpi.h>
#include <stdio.h>

int main(int argc, char **argv) {
  int dims[2] = {2, 2}, periods[2] = {1, 1}, coords[2], rank, source, dest;
  MPI_Comm grid;
  MPI_Request request;
  MPI_Init(&argc, &argv);
  MPI_Cart_create(MPI_COMM_WORLD, 2, dims, periods, 0, &grid);
  MPI_Comm_rank(grid, &rank);
  MPI_Cart_coords(grid, rank, 2, coords);
  MPI_Cart_shift(grid, 1, 1, &source, &dest);
  int outgoing[2] = {700 + rank, 800 + rank}, incoming[2];
  MPI_Isend(outgoing, 2, MPI_INT, dest, 17, grid, &request);
  MPI_Recv(incoming, 2, MPI_INT, source, 17, grid, MPI_STATUS_IGNORE);
  MPI_Wait(&request, MPI_STATUS_IGNORE);
  printf("rank %d got %d\\n", rank, incoming[0]);
  MPI_Comm_free(&grid);
  MPI_Finalize();
}
`;

export const SWAPPED_ROOTS_IN_FORTRAN = `! @mpi ranks=2 expect=collective-mismatch
program roots
  use mpi
  implicit none
  integer :: rank, ierr, rows, columns
  call MPI_Init(ierr)
  call MPI_Comm_rank(MPI_COMM_WORLD, rank, ierr)
  if (rank == 0) then
    call MPI_Bcast(rows, 1, MPI_INTEGER, 0, MPI_COMM_WORLD, ierr)
    call MPI_Bcast(columns, 1, MPI_INTEGER, 1, MPI_COMM_WORLD, ierr)
  else
    call MPI_Bcast(columns, 1, MPI_INTEGER, 1, MPI_COMM_WORLD, ierr)
    call MPI_Bcast(rows, 1, MPI_INTEGER, 0, MPI_COMM_WORLD, ierr)
  end if
  call MPI_Finalize(ierr)
end program
`;
