// Every call on windows, with results that do not depend on timing. It runs on any number of ranks from 2.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank, size } = world;
const [next, previous] = [(rank + 1) % size, (rank + size - 1) % size];
const ints = (...values) => Int32Array.from(values);
const same = (data, values) => assert.deepEqual([...data], values);
const triangle = (size * (size + 1)) / 2;

function derivedTypes() {
  // A subarray starts in the middle of a page, where MPICH 4.0's own MPI_Put loses data.
  const matrix = new Float64Array(13).subarray(1);
  const win = MPI.Win.create(matrix, world);
  const column = MPI.DOUBLE.vector(3, 1, 4).commit();
  const backwards = MPI.DOUBLE.vector(3, 1, -1).commit();
  const values = Float64Array.of(rank + 1, rank + 2, rank + 3);
  win.fence("noprecede");
  win.put({ data: values, type: backwards, count: 1, offset: 2 }, next, { disp: 1, count: 1, type: column });
  win.accumulate(values, 0, { disp: 3, count: 1, type: column }, MPI.MAX);
  win.put(values, MPI.PROC_NULL, 99);
  win.fence();
  same([matrix[1], matrix[5], matrix[9]], [previous + 3, previous + 2, previous + 1]);
  const got = new Float64Array(3);
  win.get(got, 0, { disp: 3, count: 1, type: column });
  win.fence("nostore", "noput", "nosucceed");
  same(got, [size, size + 1, size + 2]);
  for (const object of [column, backwards, win]) object.free();
}

function halosByGet() {
  const win = MPI.Win.allocate(Int32Array, 3, world);
  for (let step = 1; step <= 3; step++) {
    win.data[1] = rank * step;
    win.fence();
    win.get({ data: win.data, count: 1 }, previous, 1);
    win.get({ data: win.data, offset: 2 }, next, 1);
    win.fence();
    same(win.data, [previous * step, rank * step, next * step]);
  }
  win.free();
}

function unitsAndPairs() {
  const bytes = new DataView(new ArrayBuffer(8 * (rank + 1)));
  const win = MPI.Win.create(bytes, world, rank === 0 ? 1 : 8);
  win.fence();
  win.accumulate({ data: ints(rank % 2, rank), type: MPI.TWO_INT }, 1, 1, MPI.MAXLOC);
  if (rank === 1) win.put(Int16Array.of(0x0102), 0, 3);
  win.fence();
  if (rank === 0) assert.equal(bytes.getInt16(3, true), 0x0102);
  if (rank === 1) same([bytes.getInt32(8, true), bytes.getInt32(12, true)], [1, 1]);
  win.free();
}

function postAndStart() {
  const reversed = world.split(0, -rank);
  const win = MPI.Win.allocate(Int32Array, 2, reversed);
  const all = win.group();
  const [to, from] = [(reversed.rank + 1) % size, (reversed.rank + size - 1) % size];
  const [targets, origins] = [all.incl([to]), all.incl([from])];
  const got = ints(0);
  for (const round of [1, 2]) {
    const assertions = round === 2 ? (["nocheck"] as const) : [];
    win.data[1] = round * reversed.rank;
    win.post(origins, ...assertions);
    if (round === 2) world.barrier();
    win.start(targets, ...assertions);
    win.put(ints(round + reversed.rank), to, 0);
    win.get(got, to, 1);
    win.complete();
    if (round === 1) win.wait();
    else while (!win.test());
    same([win.data[0], got[0]], [round + from, round * to]);
  }
  win.free();
  reversed.free();
}

function atomics() {
  const win = MPI.Win.allocate(BigInt64Array, 4, world);
  const longs = (...values) => BigInt64Array.from(values, BigInt);
  const [ticket, old, both] = [longs(0), longs(0), longs(0, 0)];
  win.lockAll();
  win.fetchAndOp(longs(1), ticket, 0, 0, MPI.SUM);
  win.flushLocal(0);
  same(world.allgatherValue(Number(ticket[0])).sort(), [...Array(size).keys()]);

  // A spin lock, which protects a plain get and put.
  do {
    win.compareAndSwap(longs(1), longs(0), old, 0, 1);
    win.flush(0);
  } while (old[0] !== 0n);
  win.get(old, 0, 2);
  win.flushLocalAll();
  win.put(longs(old[0] + BigInt(rank + 1)), 0, 2);
  win.flushAll();
  win.accumulate(longs(0), 0, 1, MPI.REPLACE);
  win.flush(0);

  world.barrier();
  win.getAccumulate(null, both, 0, 1, MPI.NO_OP);
  win.unlockAll();
  same(both, [0n, BigInt(triangle)]);
  win.free();
}

function requests() {
  const win = MPI.Win.allocate(Int32Array, 3, world);
  const [buffer, got, old] = [ints(rank + 5), ints(0), ints(-1)];
  win.lock("exclusive", next);
  win.rput(buffer, next, 0).wait();
  buffer[0] = 7;
  MPI.waitAll([win.raccumulate(buffer, next, 1, MPI.SUM), win.rgetAccumulate(buffer, old, next, 1, MPI.PROD)]);
  win.flush(next);
  const reading = win.rget(got, next, 0);
  while (!reading.test());
  same([got[0], old[0]], [rank + 5, 7]);
  win.unlock(next);
  world.barrier();
  same(win.data, [previous + 5, 49, 0]);
  win.free();
}

function aFlagThatIsPolled() {
  const win = MPI.Win.allocate(Int32Array, 2, world);
  win.lockAll("nocheck");
  if (rank === 0) {
    win.put(ints(8), 1, 1);
    win.flush(1);
    win.accumulate(ints(1), 1, 0, MPI.REPLACE);
    win.flush(1);
  } else if (rank === 1) {
    do win.sync();
    while (win.data[0] === 0);
    assert.equal(win.data[1]++, 8);
  }
  win.unlockAll();
  win.free();
}

function sharedMemory() {
  const win = MPI.Win.allocateShared(Int32Array, rank, world);
  win.fence();
  win.sharedQuery(next).fill(rank);
  win.fence();
  same(win.data, new Array(rank).fill(previous));
  assert.equal(win.sharedQuery(MPI.PROC_NULL).length, 1);
  win.fence();
  win.accumulate(ints(rank + 1), 1, 0, MPI.SUM);
  win.fence();
  assert.equal(win.sharedQuery(1)[0], triangle);
  win.free();
}

function aLongAccess() {
  const length = 300_000;
  const win = MPI.Win.allocate(Float32Array, length, world);
  win.lock("shared", next);
  win.put(new Float32Array(length).fill(rank + 1), next, 0);
  win.unlock(next);
  world.barrier();
  assert(win.data.every((value) => value === previous + 1));
  win.free();
}

const parts = [derivedTypes, halosByGet, unitsAndPairs, postAndStart, atomics, requests, aFlagThatIsPolled];
for (const part of [...parts, sharedMemory, aLongAccess]) part();
if (rank === 0) console.log("end");
