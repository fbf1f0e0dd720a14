// @mpi ranks=6,9
// split puts ranks of the same colour into one communicator, ordered by their keys.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const COLUMNS = 3;
const i = Math.floor(world.rank / COLUMNS);
const j = world.rank % COLUMNS;

const row = world.split(i, j)!;
const column = world.split(j, i)!;
assert.deepEqual([row.rank, column.rank], [j, i]);

// The rows run their collectives side by side, and so do the columns.
const rowMates = row.allgatherValue(world.rank);
const columnMates = column.allgatherValue(world.rank);
console.log(`at (${i},${j}): row ${rowMates.join(" ")}, column ${columnMates.join(" ")}`);

row.free();
column.free();
