import { describe } from "vitest";
import { correct, faulty } from "./case";

describe("deadlock", () => {
  faulty(
    "a ring of receives",
    "deadlock",
    { ranks: 9, says: ["ranks 0-8 wait for each other", "and so on"] },
    `
    world.recv(ints(), (rank + 1) % size, 0); //!`,
  );

  faulty(
    "ranks behind a cycle are no part of it",
    "deadlock",
    { ranks: 4, says: "Held up in turn: ranks 2-3" },
    `
    if (rank < 2) world.recv(ints(), other, 0); //!
    world.barrier();`,
  );

  faulty(
    "two cycles on different lines",
    ["deadlock", "deadlock"],
    { ranks: 4 },
    `
    if (rank < 2) world.recv(ints(), other, 0); //!
    else world.ssend(ints(), 5 - rank); //!`,
  );

  faulty(
    "a wrong tag",
    "deadlock",
    { says: "rank 1 waits for tag 7; a message from rank 0 with tag 8 is pending" },
    `
    if (rank === 0) world.send(ints(), 1, 8); //!
    else world.recv(ints(), 0, 7); //!`,
  );

  faulty(
    "a wrong communicator",
    "deadlock",
    { says: "pending on `copy`" },
    `
    const copy = world.dup();
    if (rank === 0) copy.send(ints(), 1); //!
    else world.recv(ints(), 0, 0); //!`,
  );

  faulty(
    "a wildcard after all senders have gone",
    "deadlock",
    { ranks: 3, says: "ranks 1-2, which have finished" },
    `
    if (rank > 0) world.send(ints(), 0);
    else for (let i = 0; i < size; i++) world.recv(ints()); //!`,
  );

  faulty(
    "a rank that waits for itself",
    "deadlock",
    { says: "rank 0 waits for itself" },
    `
    if (rank === 0) world.ssend(ints(), 0); //!`,
  );

  faulty(
    "one request of several",
    "deadlock",
    { ranks: 3 },
    `
    if (rank === 0) {
      const first = world.irecv(ints(), 1, 0);
      const second = world.irecv(ints(), 2, 0); //!
      MPI.waitAll([first, second]); //!
    } else if (rank === 1) world.send(ints(), 0);`,
  );

  faulty(
    "any of two that never come",
    "deadlock",
    { ranks: 3, says: " or " },
    `
    if (rank > 0) world.probe(0, 0); //!
    else MPI.waitAny([1, 2].map((source) => world.irecv(ints(), source, 0))); //!`,
  );

  faulty(
    "two communicators in opposite order",
    "deadlock",
    { says: "one common order" },
    `
    const comms = [world.dup(), world.dup()];
    comms[rank].barrier(); //!
    comms[other].barrier();`,
  );

  faulty(
    "leaders with different tags",
    "deadlock",
    {},
    `
    MPI.COMM_SELF.createIntercomm(0, world, other, rank); //!`,
  );

  faulty(
    "an endless test",
    "deadlock",
    { says: "polls" },
    `
    if (rank === 0) {
      const request = world.irecv(ints(), 1, 0); //!
      while (!request.test()); //!
    }`,
  );

  faulty(
    "an endless probe for the wrong tag",
    "deadlock",
    { says: "with tag 2 is pending" },
    `
    if (rank === 0) while (!world.iprobe(1, 1)); //!
    else world.send(ints(), 0, 2); //!`,
  );

  faulty(
    "a join on a thread that waits",
    "deadlock",
    {
      says: "rank 0 / thread 1",
      thread: `export default () => { world.recv(ints(), 1, 0); }; //!`,
    },
    `
    if (rank === 0) MPI.startThread(new URL("./thread.ts", import.meta.url)).join(); //!
    else world.recv(ints(), 0, 0); //!`,
  );

  correct(
    "a poll that gives up",
    {},
    `
    const request = world.irecv(ints(), other, 0);
    for (let i = 0; i < 3000 && !request.test(); i++);
    request.cancel();
    request.wait();`,
  );
});

describe("unsafe-buffering", () => {
  const RULE = "unsafe-buffering";
  const eager = { buffering: "eager" } as const;

  faulty(
    "a halo exchange that sends first, in a long loop",
    RULE,
    { ...eager, ranks: 4 },
    `
    const left = (rank + size - 1) % size, right = (rank + 1) % size;
    for (let i = 0; i < 1500; i++) {
      world.send(ints(), left); //!
      world.send(ints(), right);
      world.recv(ints(), right, 0);
      world.recv(ints(), left, 0);
    }`,
  );

  faulty(
    "tags received in reverse",
    RULE,
    eager,
    `
    if (rank === 0) {
      world.send(ints(), 1, 1); //!
      world.send(ints(), 1, 2);
    } else {
      world.recv(ints(), 0, 2); //!
      world.recv(ints(), 0, 1);
    }`,
  );

  faulty(
    "a send before a barrier, received after it",
    RULE,
    eager,
    `
    if (rank === 0) world.send(ints(), 1); //!
    world.barrier(); //!
    if (rank === 1) world.recv(ints());`,
  );

  faulty(
    "a send to itself",
    RULE,
    { ...eager, ranks: 1 },
    `
    world.send(ints(), 0); //!
    world.recv(ints());`,
  );

  faulty(
    "a wait before the receive",
    RULE,
    eager,
    `
    const request = world.isend(ints(), other); //!
    request.wait(); //!
    world.recv(ints());`,
  );

  faulty(
    "a reduction that a rank leaves early",
    RULE,
    { ...eager, says: "MPI_Reduce did not synchronise" },
    `
    if (rank === 0) world.recv(ints(), 1, 0); //!
    world.reduce(ints(), ints(), MPI.SUM, 0); //!
    if (rank === 1) world.send(ints(), 0);`,
  );

  // With buffering, the message of rank 2 can reach rank 1 before rank 1 has taken that of rank 0.
  const CROSSED = `
    if (rank === 0) { world.send(ints(), 1, 0); world.send(ints(), 2, 0); }
    if (rank === 2) { world.recv(ints(), 0, 0); world.send(ints(), 1, 1); }`;

  correct(
    "a wildcard that would have matched otherwise",
    { ...eager, ranks: 3 },
    `${CROSSED}
    if (rank === 1) {
      for (let i = 0; i < 200 && !world.iprobe(2, 1); i++) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
      world.recv(ints(), world.iprobe(2, 1) ? 2 : 0);
      world.recv(ints());
    }`,
  );

  correct(
    "a waitAny that would have picked another",
    { ...eager, ranks: 3 },
    `${CROSSED}
    if (rank === 1) {
      const requests = [world.irecv(ints(), 2, 1), world.irecv(ints(), 0, 0)];
      MPI.waitAny(requests);
      MPI.waitAny(requests);
    }`,
  );

  faulty(
    "a fault after wildcards",
    RULE,
    { ...eager, ranks: 3 },
    `${CROSSED}
    if (rank === 1) { world.recv(ints()); world.recv(ints()); }
    world.barrier();
    if (rank < 2) world.send(ints(), other); //!
    if (rank < 2) world.recv(ints());`,
  );

  correct(
    "buffered sends head to head",
    {},
    `
    MPI.bufferAttach(new Uint8Array(4 + MPI.BSEND_OVERHEAD));
    world.bsend(ints(), other);
    world.recv(ints());
    MPI.bufferDetach();`,
  );

  correct(
    "a sender far ahead of its receiver",
    eager,
    `
    for (let i = 0; i < 6000; i++) {
      if (rank === 0) world.send(ints(), 1);
      else world.recv(ints(world.probe().count(MPI.INT)));
    }`,
  );

  correct(
    "a second thread that receives",
    { thread: `export default () => { world.recv(ints(), other, 0); };` },
    `
    const thread = MPI.startThread(new URL("./thread.ts", import.meta.url));
    world.send(ints(), other);
    thread.join();`,
  );
});
