// @mpi ranks=4,1,5
// Each rank holds one row of a square matrix. One alltoall gives each a column instead.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const entry = (row: number, column: number): number => 10 * (row + 1) + column + 1;

const row = Int32Array.from({ length: world.size }, (_, column) => entry(world.rank, column));
const column = new Int32Array(world.size);

// Element j of the row goes to rank j, which stores it at the sender's index.
world.alltoall(row, column);

assert.ok(column.every((value, i) => value === entry(i, world.rank)));
console.log(`row ${row.join(" ")} became ${column.join(" ")}`);
