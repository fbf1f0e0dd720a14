// The argument names what two ranks do wrong, or only seem to.
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { createInterface } from "node:readline";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank } = world;
const other = 1 - rank;
const word = new Int32Array(1);
const sleep = (ms: number) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

const scenes: Record<string, () => unknown> = {
  "swapped-roots"() {
    world.bcast(word, rank);
    world.bcast(word, other);
  },
  "bcast-then-send"() {
    if (rank === 1) world.recv(word, 0);
    world.bcast(word, 0);
    if (rank === 0) world.send(word, 1);
  },
  "unequal-lengths"() {
    world.allreduce(MPI.IN_PLACE, new Float64Array(rank === 0 ? 100_000 : 10), MPI.SUM);
    console.log("got through");
  },
  "both-receive"() {
    console.log("waiting");
    world.recv(word, other, 7);
  },
  "endless-poll"() {
    while (rank === 0 && !world.iprobe(1, 3));
  },
  async "sleeping-poll"() {
    while (rank === 0 && !world.iprobe(1, 3)) await new Promise((wake) => setTimeout(wake, 1));
  },
  "never-received"() {
    if (rank === 0) world.send(new Uint8Array(60_000), 1);
  },
  throws() {
    if (rank === 1) throw new RangeError("out of cheese");
    world.barrier();
  },
  aborts() {
    if (rank === 1) world.abort(7);
    sleep(Number.POSITIVE_INFINITY);
  },
  crashes() {
    world.barrier();
    if (rank === 1) process.kill(process.pid, "SIGKILL");
    world.recv(word, 1);
  },
  "slow-sender"() {
    if (rank === 0) sleep(2500);
    world.sendrecvReplace(word, other, 0, other, 0);
  },
  "sleeps-for-ever"() {
    console.log("waiting");
    if (rank === 0) sleep(Number.POSITIVE_INFINITY);
    world.recv(word, 0);
  },
  "bursts-then-sleeps"() {
    // To itself, so that on a busy machine no turn waits for the other rank to get a core.
    for (let turn = 0; turn < 100_000; turn++) world.sendrecvReplace(word, rank, 0, rank, 0);
    console.log("after the burst");
    world.barrier();
    sleep(200);
    writeFileSync(process.argv[3], "");
    sleep(Number.POSITIVE_INFINITY);
  },
  "reads-all"() {
    console.log(readFileSync(0, "utf8").length);
  },
  async "reads-a-line"() {
    if (rank !== 0) return;
    const lines = createInterface({ input: process.stdin });
    console.log((await once(lines, "line"))[0]);
    lines.close();
  },
};
await scenes[process.argv[2]]();
