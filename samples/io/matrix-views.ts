// @mpi ranks=4
// Each rank holds a block of a matrix. Through subarray views, one collective write stores the matrix row by row.
import { tmpdir } from "node:os";
import { join } from "node:path";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const [gridRows, gridColumns] = MPI.dimsCreate(world.size, [0, 0]);
const [ROWS, COLUMNS] = [2, 3];
const sizes = [gridRows * ROWS, gridColumns * COLUMNS];
const corner = [Math.floor(world.rank / gridColumns) * ROWS, (world.rank % gridColumns) * COLUMNS];
const block = new Int32Array(ROWS * COLUMNS).fill(world.rank);

const path = world.bcastValue(join(tmpdir(), `matrix-${process.pid}.bin`), 0);
const file = MPI.File.open(world, path, "rdwr", "create", "delete-on-close");
const blockType = MPI.INT.subarray(sizes, [ROWS, COLUMNS], corner).commit();
file.setView(0, MPI.INT, blockType);
file.writeAll(block);

// A rank is certain to see another's writes only after these three calls.
file.sync();
world.barrier();
file.sync();

file.setView(0, MPI.INT);
if (world.rank === 0) {
  const row = new Int32Array(sizes[1]);
  while (file.read(row).count(MPI.INT) > 0) console.log(row.join(" "));
}
file.close();
blockType.free();
