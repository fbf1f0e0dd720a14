// The Markov-chain kernel. Walkers of 4 ranks have chains of 0, 40, ... 280, 0, ... items, and an item is a sleep that
// shrinks with the walker's size. A walker that is done joins the one to its right.
// Arguments: the milliseconds that an item takes one rank, then "none", "async" or the items between collective
// balancings. Rank 0 prints the seconds, the ideal seconds, and the mean number of regroupings.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const WALKER_RANKS = 4;
const REQUEST = 1;
const REPLY = 2;

const world = MPI.COMM_WORLD;
const [itemMs, balancing] = process.argv.slice(2);
const everyone = world.group();
const bed = new Int32Array(new SharedArrayBuffer(4));

// This rank's walker is the world ranks from `first` on, and `first` leads it.
let first = world.rank - (world.rank % WALKER_RANKS);
let walker = world.split(first)!;
let left = 10 * (first % 32);
const allItems = world.allreduceValue(walker.rank === 0 ? left : 0, MPI.SUM);
let itemsLed = 0;
let regroupings = 0;

function work(items: number): void {
  for (let item = 0; item < items && left > 0; item++, left--) {
    Atomics.wait(bed, 0, 0, Number(itemMs) / walker.size);
    if (walker.rank === 0) itemsLed++;
  }
}

function moveTo(next: MPI.Intracomm): void {
  if (next.size !== walker.size) regroupings++;
  walker.free();
  walker = next;
  first = world.rank - walker.rank;
}

function balanceCollectively(interval: number): void {
  const loads = new Int32Array(world.size);
  for (let busyBefore = -1; ; work(interval)) {
    world.allgather(Int32Array.of(walker.rank === walker.size - 1 ? left : 0), loads);
    const busy = loads.filter((load) => load > 0).length;
    if (busy === 0) return;
    if (busy === busyBefore) continue;
    busyBefore = busy;
    // A busy walker's last rank names it. Ranks to the right of them all have nobody to help.
    const helped = loads.findIndex((load, rank) => load > 0 && rank >= world.rank);
    left = loads[helped] ?? 0;
    moveTo(world.split(helped + 1)!);
  }
}

/** The leader's part between items: fills in the merged walker's first rank, end and items, if there is to be one. */
function negotiate(merged: Int32Array): void {
  const end = first + walker.size;
  if (left === 0 && end < world.size) {
    world.sendrecv(Int32Array.of(first), end, REQUEST, merged, end, REPLY);
  } else if (first > 0 && (left === 0 || world.iprobe(MPI.ANY_SOURCE, REQUEST))) {
    const { source } = world.recv(merged, MPI.ANY_SOURCE, REQUEST);
    merged.set([end, left], 1);
    world.send(merged, source, REPLY);
  }
}

/** Idle walkers merge to the right until one is left, which is also how all learn that the work is over. */
function balanceAsynchronously(): void {
  while (left > 0 || walker.size < world.size) {
    const merged = new Int32Array(3);
    if (walker.rank === 0) negotiate(merged);
    walker.bcast(merged, 0);
    if (merged[1] === 0) {
      work(1);
      continue;
    }
    const group = everyone.rangeIncl([[merged[0], merged[1] - 1, 1]]);
    moveTo(world.createGroup(group)!);
    group.free();
    left = merged[2];
  }
}

world.barrier();
const start = MPI.wtime();
if (balancing === "none") work(left);
else if (balancing === "async") balanceAsynchronously();
else balanceCollectively(Number(balancing));
world.barrier();
const seconds = MPI.wtime() - start;

assert.equal(world.allreduceValue(itemsLed, MPI.SUM), allItems);
const idealSeconds = (allItems * Number(itemMs)) / 1000 / world.size;
const meanRegroupings = world.allreduceValue(regroupings, MPI.SUM) / world.size;
if (world.rank === 0) console.log(JSON.stringify({ seconds, idealSeconds, meanRegroupings }));
walker.free();
everyone.free();
