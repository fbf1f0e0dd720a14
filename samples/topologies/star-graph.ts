// @mpi ranks=5,2
// In a star, rank 0 is every other rank's only neighbour.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const tips = Array.from({ length: world.size - 1 }, (_, i) => i + 1);

// `edges` lists the neighbours of node 0, then of node 1, and so on. `index` says where each node's list ends.
const edges = [...tips, ...tips.map(() => 0)];
const index = Array.from({ length: world.size }, (_, node) => tips.length + node);
const star = world.createGraph(index, edges)!;

const neighbours = star.neighborsOf(star.rank);
const heard = new Int32Array(neighbours.length);
star.neighborAllgather(Int32Array.of(100 + star.rank), heard);

assert.ok(heard.every((value, i) => value === 100 + neighbours[i]));
console.log(`neighbours ${neighbours.join(" ")} said ${heard.join(" ")}`);
star.free();
