// @mpi ranks=2
// The three kinds of face of a cube lie differently in memory, but each is one vector type.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const N = 3;

// Cell (x, y, z) holds the digits xyz, and z varies fastest.
const cube = new Int32Array(N ** 3).map((_, at) => Number(at.toString(N)));
const faces = [
  { axis: "x", place: 100, stride: N * N, type: MPI.INT.vector(1, N * N, N ** 3) }, // one block
  { axis: "y", place: 10, stride: N, type: MPI.INT.vector(N, N, N * N) }, // N rows
  { axis: "z", place: 1, stride: 1, type: MPI.INT.vector(N * N, 1, N) }, // single cells
];

for (const { axis, place, stride, type } of faces) {
  if (world.rank === 0) {
    // The offset moves the type from the near face to the far one.
    world.send({ data: cube, offset: (N - 1) * stride, type: type.commit(), count: 1 }, 1);
  } else {
    const face = new Int32Array(N * N);
    world.recv(face, 0);
    assert.ok(face.every((cell) => Math.floor(cell / place) % 10 === N - 1));
    console.log(`${axis} = ${N - 1}: ${Array.from(face, (cell) => String(cell).padStart(3, "0")).join(" ")}`);
  }
  type.free();
}
