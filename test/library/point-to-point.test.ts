import { describe } from "vitest";
import { correct, faulty } from "./correct";

correct(
  "every send mode delivers, blocking or not",
  `const modes = ["send", "ssend", "bsend", "rsend", "isend", "issend", "ibsend", "irsend"];
  const boxes = modes.map(() => new Int32Array(1));
  const receives = boxes.map((box, tag) => world.irecv(box, peer, tag));
  MPI.bufferAttach(new Uint8Array(2 * (4 + MPI.BSEND_OVERHEAD)));
  world.barrier();
  modes.forEach((mode, tag) => world[mode](ints(10 * tag + rank), peer, tag)?.wait());
  same(MPI.waitAll(receives).map(({ tag }) => tag), [...modes.keys()]);
  same(boxes.map(([value]) => value), modes.map((_, tag) => 10 * tag + peer));
  MPI.bufferDetach();`,
);

correct(
  "a short message fills the start of a strided buffer, and its status counts it",
  `const triple = MPI.INT.vector(3, 1, 2).commit();
  if (rank === 0) world.send(ints(1, 2, 3, 4), 1, 9);
  else {
    const data = new Int32Array(10);
    const status = world.recv({ data, type: triple });
    same(data, [1, 0, 2, 0, 3, 4, 0, 0, 0, 0]);
    same([status.source, status.tag, status.count(MPI.INT), status.count(triple), status.elements(triple)], [0, 9, 4, MPI.UNDEFINED, 4]);
  }
  triple.free();`,
);

correct(
  "messages of no bytes and of many arrive whole",
  `for (const length of [0, 1, 65536, 65537, 5_000_001]) {
    const pattern = (of) => Buffer.alloc(length, "rank " + of);
    const got = Buffer.alloc(length);
    const request = world.irecv(got, peer);
    world.send(pattern(rank), peer);
    assert.equal(request.wait().count(MPI.BYTE), length);
    assert.ok(got.equals(pattern(peer)));
  }`,
);

correct(
  "PROC_NULL moves nothing, whatever the buffer",
  `const data = ints(5), beyond = { data, offset: -1, count: 4 };
  world.bsend(beyond, MPI.PROC_NULL);
  const requests = [world.irecv(data, MPI.PROC_NULL), world.irecv(data, MPI.PROC_NULL)];
  const statuses = [
    world.recv(beyond, MPI.PROC_NULL), MPI.waitAny(requests).status, MPI.testSome(requests)[0].status,
    world.probe(MPI.PROC_NULL), world.iprobe(MPI.PROC_NULL), world.mprobe(MPI.PROC_NULL).recv(data),
    world.sendrecv(data, MPI.PROC_NULL, 0, data, MPI.PROC_NULL, 0),
  ];
  for (const status of statuses) same([status.source, status.tag, status.count(MPI.INT)], [MPI.PROC_NULL, MPI.ANY_TAG, 0]);
  assert.equal(world.recvValue(MPI.PROC_NULL).source, MPI.PROC_NULL);
  same(data, [5]);`,
);

correct(
  "a caught truncation consumes the message",
  `if (rank === 0) for (let i = 0; i < 4; i++) world.send(i < 3 ? ints(i, i) : ints(i), 1);
  else {
    const box = ints(9);
    throws("MPI_ERR_TRUNCATE", () => world.recv(box, 0));
    throws("MPI_ERR_TRUNCATE", () => MPI.waitAll([world.irecv(box, 0)]));
    throws("MPI_ERR_TRUNCATE", () => world.mprobe(0).recv(box));
    world.recv(box, 0);
    same(box, [3]);
  }`,
);

correct(
  "mprobe takes a message out of reach of other receives",
  `if (rank === 0) MPI.waitAll([world.isend(ints(1, 2), 1), world.isend(ints(3), 1)]);
  else {
    assert.equal(world.probe().count(MPI.INT), 2);
    const message = world.mprobe(), data = new Int32Array(3);
    world.recv(data.subarray(2));
    message.recv({ data, count: message.status.count(MPI.INT) });
    same(data, [1, 2, 3]);
    throws("MPI_ERR_REQUEST", () => message.recv(data));
    assert.equal(world.iprobe(), null);
  }`,
);

correct(
  "cancel withdraws only what is unmatched",
  `const box = ints(7);
  for (const request of [world.irecv(box, peer, 1), world.issend(ints(1), peer, 2)]) {
    request.cancel();
    assert.ok(request.wait().cancelled);
  }
  same(box, [7]);
  const matched = world.irecv(box, peer, 3);
  world.ssend(ints(8), peer, 3);
  world.barrier();
  matched.cancel();
  assert.ok(!matched.wait().cancelled);
  same(box, [8]);`,
);

correct(
  "persistent requests send what the buffer holds at each start, and outlive their communicator",
  `const comm = world.dup(), out = ints(0), back = ints(0);
  const requests = [comm.recvInit(back, peer), comm.sendInit(out, peer)];
  assert.equal(MPI.waitAny(requests).index, MPI.UNDEFINED);
  for (let round = 1; round <= 3; round++) {
    if (round === 3) comm.free();
    out[0] = round + rank;
    MPI.startAll(requests);
    throws("MPI_ERR_REQUEST", () => requests[0].start());
    MPI.waitAll(requests);
    same(back, [round + peer]);
  }
  for (const request of requests) request.free();
  throws("MPI_ERR_REQUEST", () => requests[0].start());`,
);

correct(
  "the wait and test families complete each request once",
  `const families = {
    waitAny: (list) => [MPI.waitAny(list)], waitSome: MPI.waitSome, testSome: MPI.testSome,
    testAny: (list) => [MPI.testAny(list) ?? []].flat(),
    testAll: (list) => (MPI.testAll(list) ?? []).map((status, index) => ({ index, status })),
  };
  for (const complete of Object.values(families)) {
    const data = new Int32Array(3), seen = [];
    const requests = [0, 1, 2].map((offset) => world.irecv({ data, offset, count: 1 }, peer, offset));
    same([MPI.testAll(requests), MPI.testAny(requests), requests[0].test(), ...MPI.testSome(requests)], [null, null, null]);
    world.barrier();
    for (const tag of [2, 0, 1]) world.send(ints(tag + 1), peer, tag);
    while (seen.length < 3) for (const { index, status } of complete(requests)) seen.push([index, status.tag]);
    same(seen.sort(), [[0, 0], [1, 1], [2, 2]]);
    same(data, [1, 2, 3]);
    same([MPI.testAny(requests).index, requests[0].wait().source, ...MPI.waitSome(requests)], [MPI.UNDEFINED, MPI.ANY_SOURCE]);
    world.barrier();
  }`,
);

faulty(
  "a freed receive gets a warning, and still delivers, early or late",
  "risky-usage",
  `for (const [length, delayMs] of [[1, 0], [1, 30], [100_000, 0], [100_000, 30]]) {
    const data = new Int32Array(length);
    if (rank === 0) {
      world.barrier();
      world.send(data.fill(4), 1, 0);
      world.send(ints(0), 1, 1);
    } else {
      world.irecv(data, 0, 0).free();
      world.barrier();
      sleep(delayMs);
      world.recv(ints(0), 0, 1);
      assert.equal(data.at(-1), 4);
    }
  }`,
);

correct(
  "attached space is held until the message is received",
  `if (rank === 0) {
    throws("MPI_ERR_BUFFER", () => world.bsend(ints(1), 1));
    MPI.bufferAttach(new Uint8Array(4 + MPI.BSEND_OVERHEAD));
    for (let round = 0; round < 3; round++) {
      world.bsend(ints(round), 1);
      throws("MPI_ERR_BUFFER", () => world.bsend(ints(1), 1));
      world.barrier();
      world.barrier();
    }
    MPI.bufferDetach();
  } else for (let round = 0; round < 3; round++) {
    world.barrier();
    world.recv(ints(0), 0);
    world.barrier();
  }`,
);

correct(
  "values arrive as structured clones",
  `const value = { map: new Map([[1n, new Date(5)]]), part: Float64Array.of(1, 2, 3).subarray(1), bytes: Buffer.from("é"), none: new Int8Array(0) };
  value.self = value;
  const request = world.isendValue(value, peer, 4);
  const got = world.recvValue();
  request.wait();
  assert.deepEqual(got, { value, source: peer, tag: 4 });
  assert.equal(got.value.part.buffer.byteLength, 16);
  throws("MPI_ERR_ARG", () => world.sendValue(() => 1, peer));`,
);

correct(
  "thousands of requests may be pending on one array",
  `const many = 20_000, data = new Int32Array(many), out = ints(rank + 1), requests = [];
  for (let offset = 0; offset < many; offset++) requests.push(world.irecv({ data, offset, count: 1 }, peer, 0));
  for (let i = 0; i < many; i++) requests.push(world.isend(out, peer));
  MPI.waitAll(requests);
  assert.ok(data.every((value) => value === peer + 1));`,
);

describe("a pending request's buffer is in use", () => {
  const rule = "buffer-in-use";
  const pendingReceive = "const data = ints(0, 0), request = world.irecv(data, peer, 0);";
  const thenSend = "world.send(ints(1, 2), peer, 0); request.wait();";
  faulty("when a receive's is changed", rule, `${pendingReceive} data[1] = 5; ${thenSend}`);
  faulty(
    "when one element of a long receive's is changed, however much came before",
    rule,
    `const data = new Uint8Array(40 << 20);
    for (let step = 0; step < 3; step++) {
      const request = rank === 0 ? world.irecv(data, 1) : null;
      if (rank === 0 && step === 2) data[12_345_678]++;
      if (rank === 1) world.send(data.subarray(0, 8), 0);
      request?.wait();
    }`,
  );
  faulty(
    "when a collective reads a receive's",
    rule,
    `${pendingReceive} world.allreduce(data, ints(0, 0), MPI.SUM); ${thenSend}`,
  );
  faulty(
    "when a receive writes a send's",
    rule,
    "const data = ints(1), request = world.isend(data, peer); world.recv(data, peer); request.wait();",
  );
  faulty(
    "when a collective's is changed",
    rule,
    "const data = ints(1), request = world.iallreduce(data, ints(0), MPI.SUM); data[0]++; request.wait();",
  );
});

faulty(
  "a buffer received as a value",
  "type-mismatch",
  "if (rank === 0) world.send(ints(1), 1); else world.recvValue(0);",
);

correct(
  "an object may have more fields than a slice where they select the same elements",
  `const matrix = { data: ints(rank, 1, 2, 3, 4, 5), shape: [2, 3], stride: [3, 1], length: 6, start: 0, rows: 2 };
  world.sendrecvReplace(matrix, peer, 0, peer, 0);
  world.sendrecvReplace({ ...matrix, offset: 1, count: 1 }, peer, 0, peer, 0);
  same(matrix.data, [peer, 1, 2, 3, 4, 5]);`,
);

correct(
  "from BOTTOM, a type may lie over raw storage and over any view whose address was taken",
  `const memory = new ArrayBuffer(16), id = new Int32Array(memory, 0, 1), mass = new Float64Array(memory, 8), raw = new Uint8Array(4);
  const type = MPI.Datatype.struct([1, 1, 1], [id, mass, raw].map((data) => MPI.getAddress(data)), [MPI.INT, MPI.DOUBLE, MPI.FLOAT]).commit();
  [id[0], mass[0], raw[3]] = [rank, rank + 0.5, rank];
  world.sendrecvReplace({ data: MPI.BOTTOM, type, count: 1 }, peer, 0, peer, 0);
  same([id[0], mass[0], raw[3]], [peer, peer + 0.5, peer]);
  type.free();`,
);

correct(
  "a revoked communicator refuses calls with PROC_NULL too",
  `const comm = MPI.COMM_SELF.dup(), none = MPI.PROC_NULL, data = ints(1);
  comm.revoke();
  for (const call of ["send", "recv", "sendValue"]) throws("MPI_ERR_REVOKED", () => comm[call](data, none));
  for (const call of ["probe", "iprobe", "mprobe", "improbe", "recvValue"]) throws("MPI_ERR_REVOKED", () => comm[call](none));
  for (const call of ["isend", "irecv", "isendValue"]) throws("MPI_ERR_REVOKED", () => comm[call](data, none).wait());
  comm.free();`,
);

correct(
  "a wildcard irecv stays posted, in its place, while a death interrupts its waits",
  `const [first, second] = [ints(0), ints(0)];
  if (rank === 0) {
    const request = world.irecv(first), later = world.irecv(second, 1);
    throws("MPI_ERR_PROC_FAILED_PENDING", () => request.wait());
    throws("MPI_ERR_PROC_FAILED_PENDING", () => MPI.waitAll([request, later]));
    same(world.failedRanks(), [2]);
    world.send(ints(), 1);
    MPI.waitAll([request, later]);
    same([...first, ...second], [1, 2]);
  } else {
    world.recv(ints(), 0);
    for (const value of [1, 2]) world.send(ints(value), 0);
  }`,
  { ranks: 3, failures: [{ rank: 2, call: 1 }] },
);
