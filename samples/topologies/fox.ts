// @mpi ranks=4,9,1
// Fox's algorithm for C = A B on a square grid, where each rank holds one block of each matrix. In every stage one
// block of A is broadcast along each row, and the blocks of B move up by one row.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const N = 12;
const A = (i: number, j: number): number => ((i + 2 * j) % 5) - 2;
const B = (i: number, j: number): number => (i * j + 1) % 4;

const side = Math.sqrt(MPI.COMM_WORLD.size);
assert.ok(Number.isInteger(side) && N % side === 0, "run this with 1, 4, 9, 16 or 36 ranks");
const n = N / side;

const grid = MPI.COMM_WORLD.createCart([side, side], [true, true])!;
const row = grid.sub([false, true]);
const [p, q] = grid.coords;
const { source: below, dest: above } = grid.shift(0, -1);

function myBlockOf(matrix: (i: number, j: number) => number): Float64Array {
  return new Float64Array(n * n).map((_, at) => matrix(p * n + Math.floor(at / n), q * n + (at % n)));
}

function multiplyInto(sum: Float64Array, left: Float64Array, right: Float64Array): void {
  for (let at = 0; at < n * n; at++) {
    const rowStart = at - (at % n);
    for (let k = 0; k < n; k++) sum[at] += left[rowStart + k] * right[k * n + (at % n)];
  }
}

const a = myBlockOf(A);
const b = myBlockOf(B);
const c = new Float64Array(n * n);
const borrowed = new Float64Array(n * n);

for (let stage = 0; stage < side; stage++) {
  const root = (p + stage) % side;
  if (q === root) borrowed.set(a);
  row.bcast(borrowed, root);
  MPI.region("multiply", () => multiplyInto(c, borrowed, b));
  grid.sendrecvReplace(b, above, 0, below, 0);
}

function serialProduct(i: number, j: number): number {
  let sum = 0;
  for (let k = 0; k < N; k++) sum += A(i, k) * B(k, j);
  return sum;
}

assert.deepEqual(c, myBlockOf(serialProduct));
console.log(`block (${p},${q}) equals the serial product`);

row.free();
grid.free();
