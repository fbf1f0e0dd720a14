import { correct, faulty } from "./correct";

correct(
  "attributes are copied and deleted through their callbacks, which may make calls",
  `const log = [];
  const inner = MPI.Keyval.create({ copy: (comm) => comm.dup(), delete: (comm) => { log.push(comm.size); comm.free(); } });
  const plain = MPI.Keyval.create(), value = {};
  const first = world.dup();
  first.setAttr(inner, world.dup());
  first.setAttr(plain, value);
  const second = first.dup();
  assert.equal(first.getAttr(plain), value);
  assert.equal(second.getAttr(plain), undefined);
  assert.equal(second.getAttr(inner).compare(first.getAttr(inner)), "congruent");
  second.setAttr(inner, MPI.COMM_SELF.dup());
  first.deleteAttr(inner);
  inner.free();
  throws("MPI_ERR_KEYVAL", () => second.getAttr(inner));
  second.free();
  first.free();
  same(log, [2, 2, 1]);`,
);

correct(
  "finalize deletes the attributes of COMM_SELF, the latest first, while calls still work",
  `MPI.init();
  const log = [];
  for (const value of [1, 2]) MPI.COMM_SELF.setAttr(MPI.Keyval.create({ delete: (n) => log.push(world.allreduceValue(n, MPI.SUM)) }), value);
  MPI.finalize();
  same(log, [4, 2]);`,
);

faulty("a poll after finalize is refused", "lifecycle", "MPI.finalize(); world.iprobe();");

correct(
  "create takes disjoint groups, and a duplicate keeps its class",
  `const mine = world.group().incl(rank === 4 ? [] : rank % 2 ? [3, 1] : [0, 2]);
  const half = world.create(mine);
  assert.equal(half?.rank, [0, 1, 1, 0, undefined][rank]);
  const grid = world.createCart([2, 2], [true, false]), copy = grid?.dup();
  if (copy) {
    assert.ok(copy instanceof MPI.CartComm);
    assert.equal(copy.rankAt([-1, 1]), 3);
    throws("MPI_ERR_ARG", () => copy.rankAt([0, 2]));
    const point = copy.sub([false, false]);
    same([point.size, ...point.dims], [1]);
    for (const comm of [point, copy, grid, half]) comm.free();
  }`,
  { ranks: 5 },
);

correct(
  "an intercommunicator addresses the other group, and merges in either order",
  `const low = rank < 2, side = world.split(low ? 0 : 1);
  const made = side.createIntercomm(0, side.rank === 0 ? world : null, low ? 2 : 0, 5), inter = made.dup();
  same([inter.size, inter.remoteSize, inter.compare(made), inter.compare(side)], [low ? 2 : 1, low ? 1 : 2, "congruent", "unequal"]);
  if (low) inter.sendValue(rank, 0);
  else for (const source of [1, 0]) assert.deepEqual(inter.recvValue(source), { value: source, source, tag: 0 });
  throws("MPI_ERR_BUFFER", () => inter.allreduce(MPI.IN_PLACE, ints(1), MPI.SUM));
  const merged = inter.merge(low);
  assert.equal(merged.rank, (rank + 1) % 3);
  for (const comm of [merged, inter, made, side]) comm.free();`,
  { ranks: 3 },
);

correct(
  "objects say what they are",
  `const { inspect } = await import("node:util");
  const grid = world.createCart([2, 1], [true, false]), type = MPI.DOUBLE.vector(4, 1, 4);
  grid.name = "mesh";
  const request = grid.irecv(ints(0, 0), MPI.ANY_SOURCE, 3);
  if (rank === 0) same([world, grid, grid.group(), type, MPI.SUM, request].map((object) => inspect(object)), [
    "COMM_WORLD: Intracomm of size 2, rank 0",
    '"mesh": Cart 2x1 periodic [true, false], rank 0 at (0,0)',
    "Group of world ranks [0, 1], rank 0",
    "Datatype vector(4, 1, 4) of DOUBLE, 32 bytes, extent 104, not committed",
    "Op SUM",
    "Request, active: receive of 2 × INT from any rank, tag 3",
  ]);
  grid.send(ints(1), rank, 3);
  assert.equal(String(request.wait()), "Status source " + rank + ", tag 3, 4 bytes");
  grid.free();
  type.free();
  assert.match(String(grid), /freed$/);`,
);

correct(
  "survivors learn of a failure, revoke, agree and shrink",
  `throws("MPI_ERR_PROC_FAILED", () => world.dup());
  same(world.failedRanks(), [1]);
  assert.equal(world.agree(rank === 0), false);
  if (rank === 0) world.revoke();
  throws("MPI_ERR_REVOKED", () => world.recv(ints(0), 2 - rank));
  const rest = world.shrink();
  same(rest.allgatherValue(rank), [0, 2]);
  rest.free();`,
  { ranks: 3, failures: [{ rank: 1, call: 1 }] },
);

correct(
  "waitAll throws for a dead peer without waiting for the other requests",
  `const box = ints(0), requests = [world.irecv(box, 2 - rank), world.irecv(ints(0), 1)];
  throws("MPI_ERR_PROC_FAILED", () => MPI.waitAll(requests));
  world.send(ints(1), 2 - rank);
  requests[0].wait();
  same(box, [1]);`,
  { ranks: 3, failures: [{ rank: 1, call: 1 }] },
);

faulty("a second init", "lifecycle", "MPI.init(); MPI.init();");
faulty("grids that differ", "collective-mismatch", "world.createCart([2], [rank === 0]);");
faulty(
  "a value against a buffer",
  "collective-mismatch",
  "if (rank) world.bcastValue(1, 0); else world.bcast(ints(1), 0);",
);
faulty(
  "counts that differ",
  "collective-mismatch",
  "world.reduceScatter(ints(1, 2, 3), ints(0, 0), [1 + rank, 2 - rank], MPI.SUM);",
);
faulty(
  "a reduction function that communicates",
  "rank-failed",
  "world.reduce(ints(1), ints(0), MPI.Op.create(() => world.barrier(), true), 0);",
);
