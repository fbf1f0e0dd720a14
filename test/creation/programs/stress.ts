// Three threads of each rank make and free communicators at the same time. Arguments: a seed, and the steps of each.
import * as MPI from "rankscope";
import stress from "./stress.thread";

const world = MPI.COMM_WORLD;
const [seed, steps] = process.argv.slice(2).map(Number);
const module = new URL("./stress.thread.ts", import.meta.url);
const ready = new Int32Array(new SharedArrayBuffer(4));

// Enough to fill most of the eager segment, and different on each rank.
const ballast = Array.from({ length: 49 + world.rank }, () => MPI.COMM_SELF.dup());
const homes = [0, 1, 2].map(() => [world.dup(), MPI.COMM_SELF.dup()]);
const threads = [1, 2].map((index) => MPI.startThread(module, homes[index], index, seed, steps, ready));
stress(homes[0], 0, seed, steps, ready);
for (const thread of threads) thread.join();
for (const comm of [...homes.flat(), ...ballast]) comm.free();
