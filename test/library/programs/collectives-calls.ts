// The newer calls on communicators and datatypes, on 4 or more ranks of any engine. It prints "end" if all is right.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank, size } = world;
const ints = (...values) => Int32Array.from(values);
const range = (length) => Array.from({ length }, (_, i) => i);
const throws = (errorClass, body) => assert.throws(body, { errorClass });
const sumOver = (comm) => {
  const total = ints(0);
  comm.allreduce(ints(rank), total, MPI.SUM);
  return total[0];
};
const add = (ranks) => ranks.reduce((a, b) => a + b, 0);

function splitType() {
  const node = world.splitType("shared", -rank);
  assert.deepEqual([node.rank, node.size], [size - 1 - rank, size]);
  const others = world.splitType(rank === 0 ? MPI.UNDEFINED : "shared");
  assert.equal(others?.size, rank === 0 ? undefined : size - 1);
  throws("MPI_ERR_ARG", () => world.splitType("socket" as "shared"));
  for (const comm of [node, others]) comm?.free();
}

/** Rank 1 joins only after a message that rank 0 sends after its idup. Later collectives overlap with the two. */
function idup(parent) {
  if (rank === 1) world.recv(ints(0), 0);
  const pending = [parent.idup(), parent.idup()];
  const total = ints(0);
  const later = parent.iallreduce(ints(rank), total, MPI.SUM);
  if (rank === 0) world.send(ints(0), 1);
  throws("MPI_ERR_COMM", () => pending[0].comm.barrier());
  MPI.waitAll([later, ...pending.map(({ request }) => request)]);
  const [first, second] = pending.map(({ comm }) => comm);
  assert.equal(first.constructor, parent.constructor);
  assert.equal(first.compare(second), "congruent");
  const copy = second.dup();
  // Each has a context of its own, so ranks may use them in different orders.
  const sums = [first, second, copy].map((comm, i) => ({ comm, send: ints(rank * (i + 1)), recv: ints(0) }));
  MPI.waitAll(
    (rank % 2 ? sums.toReversed() : sums).map(({ comm, send, recv }) => comm.iallreduce(send, recv, MPI.SUM)),
  );
  assert.deepEqual(
    sums.map(({ recv }) => recv[0]),
    [1, 2, 3].map((factor) => factor * total[0]),
  );
  for (const { comm } of sums) comm.free();
}

function persistentInAnyOrder() {
  const comm = world.dup();
  const [word, mine, total] = [ints(0, 0, 0), ints(0), ints(0)];
  const ends = MPI.INT.vector(2, 1, 2).commit();
  const requests = [
    comm.bcastInit({ data: word, type: ends }, 1),
    comm.allreduceInit(mine, total, MPI.SUM),
    comm.barrierInit(),
  ];
  ends.free();
  comm.free();
  for (let turn = 1; turn <= 3; turn++) {
    word.fill(rank === 1 ? turn : -1);
    mine[0] = turn;
    if (rank % 2) MPI.startAll(requests);
    else for (const request of requests.toReversed()) request.start();
    MPI.waitAll(requests);
    assert.deepEqual([word[0], word[2], total[0]], [turn, turn, turn * size]);
  }
  for (const request of requests) request.free();
}

function intercommunicators() {
  const side = world.split(rank % 2)!;
  const inter = side.createIntercomm(0, side.rank === 0 ? world : undefined, 1 - rank, side.rank === 0 ? 21 : rank);
  const facing = range(size).filter((other) => other % 2 !== rank % 2);
  idup(inter);

  const pair = inter.split(side.rank);
  assert.equal(pair && sumOver(pair), facing[side.rank] ?? null);
  assert.equal(inter.split(rank % 2), null);
  const chosen = side.group().incl(rank % 2 ? [1, 0] : [1]);
  const part = inter.create(chosen);
  assert.deepEqual(part && [part.rank, sumOver(part)], [null, [1, 2], [0, add([1, 3])], [0, 2]][rank] ?? null);
  assert.equal(inter.create(rank % 2 ? chosen : MPI.GROUP_EMPTY), null);
  for (const comm of [part, pair, inter, side]) comm?.free();
}

function types() {
  for (const [Class, type] of [
    [Float32Array, MPI.C_FLOAT_COMPLEX],
    [Float64Array, MPI.C_DOUBLE_COMPLEX],
  ] as const) {
    const reduced = (op) => {
      const data = Class.of(...(rank < 3 ? [1, rank + 1] : [1, 0]));
      world.allreduce(MPI.IN_PLACE, { data, type }, op);
      return [...data];
    };
    assert.deepEqual(reduced(MPI.SUM), [size, 6]);
    assert.deepEqual(reduced(MPI.PROD), [-10, 0]);
    throws("MPI_ERR_OP", () => reduced(MPI.MAX));
  }
  const flags = Uint8Array.of(1, rank === 2 ? 0 : 1);
  world.allreduce(MPI.IN_PLACE, { data: flags, type: MPI.C_BOOL }, MPI.LAND);
  assert.deepEqual([...flags], [1, 0]);

  const pair = new DataView(new ArrayBuffer(16));
  pair.setBigInt64(0, 2n ** 60n + BigInt(rank % 3), true);
  pair.setInt32(8, rank, true);
  world.allreduce(MPI.IN_PLACE, { data: pair, type: MPI.LONG_INT }, MPI.MAXLOC);
  assert.deepEqual([pair.getBigInt64(0, true), pair.getInt32(8, true)], [2n ** 60n + 2n, 2]);
  pair.setInt16(0, -rank, true);
  pair.setInt32(4, rank, true);
  world.allreduce(MPI.IN_PLACE, { data: pair, type: MPI.SHORT_INT, count: 1 }, MPI.MINLOC);
  assert.deepEqual([pair.getInt16(0, true), pair.getInt32(4, true)], [1 - size, size - 1]);
  assert.deepEqual([MPI.LONG_INT.size, MPI.LONG_INT.extent, MPI.SHORT_INT.size, MPI.SHORT_INT.extent], [12, 16, 6, 8]);
}

function contents() {
  const displs = ints(4, 0);
  const inner = MPI.INT.indexedBlock(2, displs);
  const outer = MPI.Datatype.struct([1, 3], [0, 32], [inner, MPI.DOUBLE]);
  displs.fill(9);
  inner.free();
  assert.deepEqual([MPI.INT.envelope, outer.envelope], ["named", "struct"]);
  const { types, ...rest } = outer.contents();
  assert.deepEqual(rest, { combiner: "struct", blockLengths: [1, 3], byteDispls: [0, 32] });
  assert.equal(types[1], MPI.DOUBLE);
  assert.deepEqual(types[0].contents(), { combiner: "indexedBlock", blockLength: 2, displs: [4, 0], types: [MPI.INT] });
  assert.deepEqual([types[0].size, types[0].extent], [16, 24]);
  throws("MPI_ERR_TYPE", () => MPI.INT.contents());
  for (const type of [types[0], outer]) type.free();
}

/** The same arrays twice, with other counts in them. */
function typedCounts() {
  const [send, recv, counts] = [Int32Array.from(range(size)), ints(-1), new Int32Array(size).fill(1)];
  world.reduceScatter(send, recv, counts, MPI.SUM);
  assert.equal(recv[0], size * rank);
  counts[0] = 0;
  world.reduceScatter(send, recv, counts, MPI.SUM);
  assert.equal(recv[0], rank === 0 ? 0 : size * (rank - 1));
  const all = new Int32Array(size);
  const displs = Uint8Array.from(range(size)).reverse();
  world.gatherv(ints(rank), rank === 0 ? { data: all, counts: counts.fill(1), displs } : undefined, 0);
  if (rank === 0) assert.deepEqual([...all], [...displs]);
}

function largestTag() {
  const word = ints(rank);
  throws("MPI_ERR_TAG", () => world.send(word, 0, MPI.TAG_UB + 1));
  world.sendrecvReplace(word, (rank + 1) % size, MPI.TAG_UB, MPI.ANY_SOURCE, MPI.TAG_UB);
}

splitType();
idup(world);
persistentInAnyOrder();
intercommunicators();
types();
contents();
typedCounts();
largestTag();
console.log("end");
