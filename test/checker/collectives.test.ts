import { correct, faulty } from "./case";

const RULE = "collective-mismatch";

faulty(
  "different calls",
  RULE,
  { ranks: 4, says: ["ranks 1-3", "the 2nd collective on COMM_WORLD"] },
  `
  world.barrier();
  if (rank === 0) world.barrier(); //!
  else world.allreduce(ints(), ints(), MPI.SUM); //!`,
);

faulty(
  "blocking against nonblocking",
  RULE,
  {},
  `
  if (rank === 0) world.barrier(); //!
  else world.ibarrier().wait(); //!`,
);

faulty(
  "two broadcasts swapped",
  RULE,
  { buffering: "eager", says: "same two broadcasts in opposite order" },
  `
  world.bcast(ints(), rank); //!
  world.bcast(ints(), other);`,
);

faulty(
  "a root that differs at every turn of a loop",
  RULE,
  { ranks: 3 },
  `
  for (let i = 0; i < 50; i++) world.reduce(ints(), ints(), MPI.SUM, rank === 2 ? 1 : 0); //!`,
);

faulty(
  "types of one width",
  RULE,
  { says: "datatype" },
  `
  world.bcast(rank === 0 ? ints(2) : floats(2), 0); //!`,
);

faulty(
  "a longer broadcast buffer",
  RULE,
  { ranks: 3, says: "sends 2 INT to rank 2, which expects 5 INT" },
  `
  if (rank === 1) world.bcast(ints(2), 0);
  else world.bcast(ints(rank === 2 ? 5 : 2), 0); //!`,
);

faulty(
  "reductions of different lengths",
  RULE,
  { ranks: 3 },
  `
  world.allreduce(ints(1 + rank), ints(1 + rank), MPI.SUM); //!`,
);

faulty(
  "one wrong count in a gatherv",
  RULE,
  { ranks: 3, says: "rank 2 sends 2 INT to rank 0, which expects 3 INT" },
  `
  if (rank === 1) world.gatherv(ints(2), null, 0);
  else world.gatherv(ints(rank === 0 ? 1 : 2), { data: ints(6), counts: [1, 2, 3] }, 0); //!`,
);

faulty(
  "a root that scatters more than it takes",
  RULE,
  { ranks: 1 },
  `
  world.scatter(ints(4), ints(2), 0); //!`,
);

faulty(
  "alltoallv counts that are not transposed",
  RULE,
  { ranks: 3 },
  `
  const blocks = () => ({ data: ints(6), counts: [1, 2, 3] });
  world.alltoallv(blocks(), blocks()); //!`,
);

faulty(
  "reduceScatter counts with one total",
  RULE,
  {},
  `
  const counts = rank === 0 ? [1, 2] : [2, 1];
  world.reduceScatter(ints(3), ints(counts[rank]), counts, MPI.SUM); //!`,
);

faulty(
  "IN_PLACE on one rank",
  RULE,
  { says: "IN_PLACE" },
  `
  world.allreduce(rank === 0 ? MPI.IN_PLACE : ints(), ints(), MPI.SUM); //!`,
);

faulty(
  "a user operation against a predefined one",
  RULE,
  {},
  `
  const add = MPI.Op.create((a, b) => { b[0] += a[0]; }, true);
  world.scan(ints(), ints(), rank === 0 ? add : MPI.SUM); //!`,
);

faulty(
  "a value against a buffer",
  RULE,
  {},
  `
  if (rank === 0) world.bcastValue(5, 0); //!
  else world.bcast(ints(), 0); //!`,
);

faulty(
  "grid dimensions",
  RULE,
  { ranks: 4, says: "dims" },
  `
  world.createCart(rank === 3 ? [4, 1] : [2, 2], [false, false]); //!`,
);

faulty(
  "groups that overlap",
  RULE,
  { ranks: 3, says: "group" },
  `
  world.create(world.group().incl([rank, (rank + 1) % 3])); //!`,
);

faulty(
  "a group in two orders",
  RULE,
  {},
  `
  world.createGroup(world.group().incl([rank, other]), 5); //!`,
);

faulty(
  "an edge declared at one end",
  RULE,
  { says: "edges" },
  `
  world.createDistGraphAdjacent([], rank === 0 ? [1] : []); //!`,
);

faulty(
  "neighbours with different blocks",
  RULE,
  {},
  `
  const line = world.createCart([2], [true])!;
  line.neighborAlltoall(ints(2 + 2 * rank), ints(2 + 2 * rank)); //!`,
);

faulty(
  "two roots on an intercommunicator",
  RULE,
  { ranks: 4 },
  `
  const side = world.split(rank % 2)!, bridge = side.createIntercomm(0, world, 1 - (rank % 2), 7);
  bridge.bcast(ints(), rank % 2 === 0 ? MPI.ROOT : 0); //!`,
);

faulty(
  "one turn too few",
  RULE,
  { ranks: 3, says: "rank 2 finished without calling MPI_Allreduce, the 4th" },
  `
  for (let i = 0; i < (rank === 2 ? 3 : 4); i++) world.allreduce(ints(), ints(), MPI.SUM); //!`,
);

faulty(
  "the same mistake on every row",
  RULE,
  { ranks: 6 },
  `
  const row = world.split(rank >> 1)!;
  row.bcast(ints(), row.rank); //!
  row.free();`,
);

faulty(
  "what follows a mismatch is not reported",
  RULE,
  { ranks: 3, buffering: "eager" },
  `
  const copy = world.dup();
  world.bcast(ints(), rank); //!
  if (rank === 0) copy.barrier(); else copy.bcast(ints(), 1);
  world.recv(ints(), (rank + 1) % 3, 0);`,
);

faulty(
  "two threads on one communicator",
  RULE,
  {
    says: "two threads of rank 0",
    thread: `export default () => world.barrier(); //!`,
  },
  `
  if (rank === 0) {
    const threads = [0, 1].map(() => MPI.startThread(new URL("./thread.ts", import.meta.url)));
    for (const thread of threads) thread.join();
  } else world.recv(ints(), 0, 0);`,
);

correct(
  "equal signatures, packed data and empty blocks",
  { ranks: 3 },
  `
  const pair = MPI.INT.contiguous(2).commit();
  world.bcast(rank === 0 ? { data: ints(4), type: pair } : ints(4), 0);
  world.bcast(rank === 0 ? { data: new Uint8Array(8), type: MPI.PACKED } : ints(2), 0);
  world.bcast(rank === 0 ? ints(0) : doubles(0), 0);
  world.gather(ints(2), rank === 1 ? { data: ints(6), type: pair } : null, 1);
  world.allgather(ints(2), { data: ints(6), type: pair });
  pair.free();`,
);

correct(
  "IN_PLACE where the standard lets ranks differ",
  { ranks: 3 },
  `
  world.reduce(rank === 0 ? MPI.IN_PLACE : ints(), rank === 0 ? ints() : null, MPI.SUM, 0);
  world.gather(rank === 1 ? MPI.IN_PLACE : ints(2), rank === 1 ? ints(6) : null, 1);
  world.scatter(rank === 2 ? ints(6) : null, rank === 2 ? MPI.IN_PLACE : ints(2), 2);
  world.scan(rank === 0 ? MPI.IN_PLACE : ints(), ints(), MPI.SUM);
  world.allgatherv(MPI.IN_PLACE, { data: ints(6), counts: [1, 2, 3] });
  world.reduceScatter(ints(6), ints(rank + 1), [1, 2, 3], MPI.SUM);`,
);

correct(
  "collectives over an uneven intercommunicator",
  { ranks: 5 },
  `
  const left = rank < 2, side = world.split(left ? 0 : 1)!, bridge = side.createIntercomm(0, world, left ? 2 : 0, 7);
  const root = left ? (side.rank === 1 ? MPI.ROOT : MPI.PROC_NULL) : 1;
  bridge.bcast(root === MPI.PROC_NULL ? null : ints(3), root);
  bridge.reduce(left ? null : ints(2), root === MPI.ROOT ? ints(2) : null, MPI.SUM, root);
  bridge.gather(left ? null : ints(2), root === MPI.ROOT ? ints(6) : null, root);
  bridge.allgather(left ? ints(1) : doubles(2), left ? doubles(6) : ints(2));
  bridge.reduceScatterBlock(ints(6), ints(left ? 3 : 2), MPI.SUM);
  bridge.reduceScatter(ints(6), ints(left ? 3 : 2), left ? [3, 3] : [2, 2, 2], MPI.SUM);
  const all = bridge.merge(left);
  for (const comm of [all, bridge, side]) comm.free();`,
);

correct(
  "disjoint groups, and createGroup apart from the order",
  { ranks: 4 },
  `
  const half = world.group().incl(rank < 2 ? [0, 1] : [3, 2]);
  world.create(half)!.free();
  if (rank < 2) world.createGroup(half, 1)!.free();
  world.createGroup(world.group().incl([0, 3]), 1)?.free();
  world.barrier();`,
);

correct(
  "a periodic axis of two with a different block for each side",
  {},
  `
  const ring = world.createCart([2], [true])!;
  ring.neighborAlltoallv({ data: ints(3), counts: [1, 2] }, { data: ints(3), counts: [2, 1] });
  ring.free();`,
);

correct(
  "survivors that learn of a death in different calls",
  { ranks: 4, fail: "2@3" },
  `
  try {
    for (let i = 0; i < 6; i++) world.bcast(ints(), i % 4);
    world.barrier();
  } catch {
    world.revoke();
  }
  const survivors = world.shrink();
  survivors.barrier();
  survivors.free();`,
);
