// Writes the file that its argument names, in every way. files.c does the same, and must leave the same bytes.
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank, size } = world;
const ints = (count: number, first: number) => Int32Array.from({ length: count }, (_, i) => first + i);
const path = process.argv[2];

let file = MPI.File.open(world, path, "rdwr", "create", "excl");
file.writeOrdered(new Uint8Array(rank + 1).fill(97 + rank));
file.writeAt(17 + 9 * rank, Float64Array.of(rank + 0.25));

const block = MPI.INT.subarray([3, 2 * size], [3, 2], [0, 2 * rank], "C").commit();
file.setView(64, MPI.INT, block);
file.writeAll(ints(4, 100 * rank));
file.write(ints(5, 100 * rank + 4));
const first = file.position;

const cyclic = MPI.SHORT.darray(size, rank, [20], ["cyclic"], [2], [size]).commit();
const everyOther = MPI.SHORT.vector(3, 1, 2).commit();
file.setView(512, MPI.SHORT, cyclic);
file.writeAtAll(1, { data: Int16Array.from(ints(6, 10 * rank)), type: everyOther, count: 1 });

const record = MPI.Datatype.struct([1, 1], [0, 8], [MPI.INT, MPI.DOUBLE]).commit();
const memory = new DataView(new ArrayBuffer(16));
memory.setInt32(0, rank, true);
memory.setFloat64(8, -rank, true);
file.setView(600, MPI.BYTE);
file.iwriteAt(12 * rank, { data: memory, type: record }).wait();
file.seek(100 + 4 * rank);
file.iwrite(ints(1, 7 + rank)).wait();
file.sync();
world.barrier();
file.setSize(720);
file.close();
world.barrier();

file = MPI.File.open(world, path, "rdwr", "append");
const appendedAt = file.position;
file.writeOrdered(ints(rank, 50));
file.sync();
world.barrier();
file.sync();
file.setView(64, MPI.INT, block);
const got = new Int32Array(4);
file.seek(3);
file.read(got);
file.setView(700, MPI.INT);
file.seek(-2, "end");
const last = file.position;
const count = file.readAtAll(last, new Int32Array(5)).count(MPI.INT);
console.log(`${first} ${appendedAt} ${got.join(" ")} ${last} ${count} ${file.size}`);
file.close();
for (const type of [block, cyclic, everyOther, record]) type.free();
