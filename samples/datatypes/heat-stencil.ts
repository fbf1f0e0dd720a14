// @mpi ranks=4,1,6
// Heat spreads over a plate that is cut into tiles. Each tile has a border of halo cells, copies of its neighbours'
// edges. Subarray types pick out edges and halos in place, columns included.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const TILE = 8;
const STEPS = 20;

const world = MPI.COMM_WORLD;
const grid = world.createCart(MPI.dimsCreate(world.size, [0, 0]), [false, false])!;

/** A plate of rows x columns cells inside a cold border, with one hot spot. */
function makePlate(rows: number, columns: number, top: number, left: number): Float64Array {
  const cells = new Float64Array((rows + 2) * (columns + 2));
  if (top === 0 && left === 0) cells[TILE * (columns + 2) + TILE] = 1000;
  return cells;
}

function relax(cells: Float64Array, rows: number, columns: number): void {
  const width = columns + 2;
  const old = cells.slice();
  for (let i = 1; i <= rows; i++) {
    for (let at = i * width + 1; at <= i * width + columns; at++) {
      cells[at] = 0.2 * (old[at] + old[at - 1] + old[at + 1] + old[at - width] + old[at + width]);
    }
  }
}

const [top, left] = grid.coords.map((coordinate) => coordinate * TILE);
const tile = makePlate(TILE, TILE, top, left);

/** Row or column `at` of the tile, without the corners. */
function line(dimension: number, at: number): MPI.Slice {
  const [subsizes, starts] =
    dimension === 0
      ? [
          [1, TILE],
          [at, 1],
        ]
      : [
          [TILE, 1],
          [1, at],
        ];
  return { data: tile, type: MPI.DOUBLE.subarray([TILE + 2, TILE + 2], subsizes, starts).commit(), count: 1 };
}

const exchanges = [0, 1].flatMap((dimension) => [
  { ...grid.shift(dimension, 1), edge: line(dimension, TILE), halo: line(dimension, 0) },
  { ...grid.shift(dimension, -1), edge: line(dimension, 1), halo: line(dimension, TILE + 1) },
]);

for (let step = 0; step < STEPS; step++) {
  for (const { source, dest, edge, halo } of exchanges) grid.sendrecv(edge, dest, 0, halo, source, 0);
  MPI.region("relax", () => relax(tile, TILE, TILE));
}

// The same plate in one piece must come out the same.
const [rows, columns] = grid.dims.map((tiles) => tiles * TILE);
const whole = makePlate(rows, columns, 0, 0);
for (let step = 0; step < STEPS; step++) relax(whole, rows, columns);
let heat = 0;
for (let i = 1; i <= TILE; i++) {
  for (let j = 1; j <= TILE; j++) {
    assert.equal(tile[i * (TILE + 2) + j], whole[(top + i) * (columns + 2) + left + j]);
    heat += tile[i * (TILE + 2) + j];
  }
}
console.log(`tile (${grid.coords}) holds ${heat.toFixed(3)}`);

for (const { edge, halo } of exchanges) {
  edge.type?.free();
  halo.type?.free();
}
grid.free();
