// @mpi ranks=2 cid=mask-unsafe expect=deadlock
// Figure 1 of "Efficient Multithreaded Context ID Allocation in MPI" (Dinan, Goodell, Gropp, Thakur and Balaji).
// The program is correct, and the deadlock is the MPI library's: run it with any other --cid, and it finishes.
//
//   rank 0, 1st thread: dup(SELF) needs rank 0's mask, and only then would come to dup(a)
//   rank 0, 2nd thread: dup(b) holds rank 0's mask, and waits for rank 1's 2nd thread
//   rank 1, 2nd thread: dup(SELF) needs rank 1's mask, and only then would come to dup(b)
//   rank 1, 1st thread: dup(a) holds rank 1's mask, and waits for rank 0's 1st thread
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const module = new URL("./mask-deadlock.thread.ts", import.meta.url);
const [a, b] = [world.dup(), world.dup()];
const underWay = new Int32Array(new SharedArrayBuffer(4));

const threads = [a, b].map((comm, index) => MPI.startThread<number>(module, comm, index === world.rank, underWay));
for (const thread of threads) assert.equal(thread.join(), world.size);

console.log("both threads have made their communicators");
a.free();
b.free();
