// Assertions on the less common point-to-point and environment calls, for two ranks on any engine.
import assert from "node:assert/strict";
import * as MPI from "rankscope";

const world = MPI.COMM_WORLD;
const { rank } = world;
const peer = 1 - rank;
const ints = (...values: number[]) => Int32Array.from(values);
const same = (data: Iterable<unknown>, values: unknown[]) => assert.deepEqual([...data], values);
const signal = ints();

function until<T>(poll: () => T | null): T {
  for (;;) {
    const result = poll();
    if (result) return result;
  }
}

// A reserved message is out of other receives' reach, and its synchronous send ends only when it is received.
for (const length of [1, 100_000]) {
  for (const probeFirst of [false, true]) {
    const data = new Int32Array(length).fill(rank === 0 ? 7 : 0);
    if (rank === 0) {
      const sending = world.issend(data, 1, 1);
      world.recv(signal, 1, 2);
      assert.equal(sending.test(), null);
      world.send(signal, 1, 3);
      sending.wait();
    } else {
      const message = probeFirst ? until(() => world.improbe(MPI.ANY_SOURCE, 1)) : world.mprobe(0, 1);
      same([message.status.source, message.status.tag, message.status.count(MPI.INT)], [0, 1, length]);
      assert.equal(world.improbe(0, 1), null);
      world.send(signal, 0, 2);
      world.recv(signal, 0, 3);
      const status = probeFirst ? message.irecv(data).wait() : message.recv(data);
      same([status.count(MPI.INT), data[0], data[length - 1]], [length, 7, 7]);
    }
    world.barrier();
  }
}
assert.equal(world.improbe(MPI.PROC_NULL)?.irecv(ints(1)).wait().source, MPI.PROC_NULL);

// getStatus delivers the data and leaves the request active.
{
  const box = ints(0);
  const request = world.irecv(box, peer, 4);
  assert.equal(request.getStatus(), null);
  world.barrier();
  world.send(ints(10 + rank), peer, 4);
  same([until(() => request.getStatus()).tag, box[0]], [4, 10 + peer]);
  box[0] = -1;
  same([request.getStatus()?.tag, MPI.waitAny([request]).status.source, box[0]], [4, peer, -1]);
  assert.equal(request.getStatus()?.source, MPI.ANY_SOURCE);
}

// Persistent sends of every mode, started twice.
{
  const data = ints(0);
  const boxes = [ints(0), ints(0), ints(0)];
  const receives = boxes.map((box, tag) => world.recvInit(box, peer, tag));
  const sends = [world.ssendInit(data, peer, 0), world.bsendInit(data, peer, 1), world.rsendInit(data, peer, 2)];
  MPI.bufferAttach(new Uint8Array(2 * (4 + MPI.BSEND_OVERHEAD)));
  for (const turn of [1, 2]) {
    data[0] = 10 * turn + rank;
    MPI.startAll(receives);
    world.barrier();
    MPI.startAll(sends);
    MPI.waitAll([...sends, ...receives]);
    for (const box of boxes) same(box, [10 * turn + peer]);
  }
  MPI.bufferDetach();
  for (const request of [...sends, ...receives]) request.free();
}

// Every call that completes a request completes both halves of an exchange.
const completions: ((request: MPI.Request) => MPI.Status)[] = [
  (request) => request.wait(),
  (request) => until(() => request.test()),
  (request) => MPI.waitAll([request])[0],
  (request) => MPI.waitAny([request]).status,
  (request) => MPI.waitSome([request])[0].status,
  (request) => until(() => MPI.testAny([request])).status,
  (request) => until(() => MPI.testAll([request]))[0],
];
completions.forEach((complete, tag) => {
  const [data, box] = [ints(tag, rank), ints(0, 0)];
  const status = complete(world.isendrecv(data, peer, tag, box, peer, MPI.ANY_TAG));
  same([status.source, status.tag, ...box], [peer, tag, tag, peer]);
  complete(world.isendrecvReplace(data, peer, tag, peer, tag));
  same(data, [tag, peer]);
});

// The ends of a line have no buffer for the neighbour that they lack.
{
  const box = ints(0);
  if (rank === 0) world.sendrecv(ints(5), 1, 0, undefined, MPI.PROC_NULL, 0);
  else world.sendrecv(null, MPI.PROC_NULL, 0, box, 0, 0);
  same(box, [5 * rank]);
}

assert.equal(world.split(MPI.UNDEFINED), MPI.COMM_NULL);
assert.deepEqual(MPI.version(), { version: 4, subversion: 1 });
same([MPI.initialized(), MPI.finalized()], [true, false]);
MPI.finalize();
same([MPI.initialized(), MPI.finalized()], [true, true]);
console.log(MPI.libraryVersion());
