import { describe } from "vitest";
import { correct, faulty } from "./case";

describe("types and lengths", () => {
  faulty(
    "a struct whose third element differs",
    "type-mismatch",
    { says: "element 2: DOUBLE in the message, LONG" },
    `
    const type = MPI.Datatype.struct([2, 1], [0, 8], [MPI.INT, rank === 0 ? MPI.DOUBLE : MPI.LONG]).commit();
    const slice = { data: new Uint8Array(32), type };
    if (rank === 0) world.send(slice, 1); //!
    else world.recv(slice); //!
    type.free();`,
  );

  faulty(
    "many senders and turns",
    "type-mismatch",
    { ranks: 4 },
    `
    for (let i = 0; i < 20; i++) {
      if (rank > 0) world.send(ints(), 0); //!
      else for (let j = 1; j < size; j++) world.recv(floats(), j); //!
    }`,
  );

  faulty(
    "two messages swapped",
    "type-mismatch",
    {},
    `
    if (rank === 0) {
      world.send(ints(), 1); //!
      world.send(doubles(4), 1);
    } else {
      world.recv(doubles(4), 0, 0); //!
      world.recv(ints(), 0, 0);
    }`,
  );

  faulty(
    "a throw on another rank that follows from wrong data",
    "type-mismatch",
    { ranks: 3 },
    `
    const x = floats();
    if (rank === 0) world.send(Int32Array.of(3), 1); //!
    if (rank === 1) world.recv(x); //!
    world.bcast(x, 1);
    if (rank === 2 && x[0] !== 3) throw new Error("wrong");`,
  );

  faulty(
    "two unrelated mistakes",
    ["type-mismatch", "request-leak"],
    {},
    `
    if (rank === 0) world.send(ints(), 1); //!
    else world.recv(floats()); //!
    if (rank === 0) world.isend(ints(), 1); //!
    else world.recv(ints());`,
  );

  faulty(
    "a value taken as numbers",
    "type-mismatch",
    { says: "recvValue" },
    `
    if (rank === 0) world.sendValue("hello", 1); //!
    else world.recv(ints(100)); //!`,
  );

  faulty(
    "a matched probe's receive",
    "type-mismatch",
    {},
    `
    if (rank === 0) world.send(ints(), 1); //!
    else {
      const message = world.mprobe();
      message.recv(floats()); //!
    }`,
  );

  faulty(
    "a truncation that shows in a wait",
    "truncation",
    { says: "make room for 3 INT" },
    `
    if (rank === 0) world.send(ints(3), 1); //!
    else {
      const request = world.irecv(ints(2)); //!
      MPI.waitAll([request]); //!
    }`,
  );

  correct(
    "a caught truncation consumes its message",
    {},
    `
    if (rank === 0) for (let i = 0; i < 3; i++) world.send(ints(3), 1);
    else {
      try { world.recv(ints(2)); } catch {}
      try { world.irecv(ints(2)).wait(); } catch {}
      try { world.mprobe().recv(ints(2)); } catch {}
    }
    world.barrier();`,
  );

  correct(
    "empty, packed and partial messages",
    {},
    `
    const pair = MPI.Datatype.struct([1, 1], [0, 8], [MPI.INT, MPI.DOUBLE]).commit();
    if (rank === 0) {
      world.send(ints(0), 1);
      world.send({ data: new Uint8Array(8), type: MPI.PACKED }, 1);
      world.send(ints(1), 1);
    } else {
      world.recv(doubles());
      world.recv(doubles());
      world.recv({ data: new Uint8Array(16), type: pair });
    }
    pair.free();`,
  );
});

describe("leftovers", () => {
  faulty(
    "a message that was only probed",
    "unmatched-message",
    { buffering: "eager" },
    `
    if (rank === 0) world.send(ints(), 1); //!
    else world.probe();`,
  );

  faulty(
    "a matched probe with no receive",
    "unmatched-message",
    { buffering: "eager" },
    `
    if (rank === 0) world.send(ints(), 1); //!
    else world.mprobe(); //!`,
  );

  faulty(
    "sends head to head that nobody receives",
    "unmatched-message",
    { buffering: "eager" },
    `
    for (let i = 0; i < 5; i++) world.send(ints(), other); //!`,
  );

  faulty(
    "a freed send that nobody receives",
    "unmatched-message",
    {},
    `
    if (rank === 0) world.isend(ints(), 1).free(); //!`,
  );

  faulty(
    "the loser of a waitAny",
    "request-leak",
    {},
    `
    if (rank === 0) MPI.waitAny([0, 1].map((tag) => world.irecv(ints(), 1, tag))); //!
    else world.send(ints(), 0, 1);`,
  );

  faulty(
    "a cancel with no wait",
    "request-leak",
    { says: "cancel() only asks" },
    `
    world.irecv(ints()).cancel(); //!`,
  );

  faulty(
    "a dropped collective",
    "request-leak",
    { ranks: 3 },
    `
    world.ibarrier(); //!`,
  );

  faulty(
    "a dropped send that nobody receives",
    "request-leak",
    {},
    `
    if (rank === 0) world.isend(ints(), 1); //!`,
  );

  faulty(
    "objects that are never freed",
    ["resource-leak", "resource-leak", "resource-leak", "resource-leak"],
    {},
    `
    for (let i = 0; i < 3; i++) world.dup(); //!
    MPI.INT.subarray([4, 4], [2, 2], [1, 1]).commit(); //!
    MPI.Op.create(() => {}, true); //!
    world.sendInit(ints(), other); //!
    world.group();`,
  );

  correct(
    "cancelled operations, and persistent ones over freed handles",
    {},
    `
    const request = world.issend(ints(), other, 9);
    request.cancel();
    request.wait();
    const type = MPI.INT.contiguous(2).commit();
    const pair = [world.recvInit(ints(2), other, 1), world.sendInit({ data: ints(2), type }, other, 1)];
    type.free();
    for (let i = 0; i < 3; i++) { MPI.startAll(pair); MPI.waitAll(pair); }
    for (const each of pair) each.free();`,
  );
});

describe("ready-send", () => {
  const around = (between: string, mark = ""): string => `
    const request = rank === 1 ? world.irecv(ints(), 0, 5) : null; ${mark}
    ${between}
    if (rank === 0) world.rsend(ints(), 1, 5); ${mark}
    request?.wait();`;

  correct("after a barrier", { ranks: 3 }, around("world.barrier();"));
  correct("after the receiver's broadcast", { ranks: 3 }, around("world.bcast(ints(), 1);"));
  correct("at the root of a reduction", { ranks: 3 }, around("world.reduce(ints(), ints(), MPI.SUM, 0);"));
  correct(
    "told through a third rank",
    { ranks: 3 },
    around(`
    if (rank === 1) world.send(ints(), 2);
    if (rank === 2) { world.recv(ints()); world.send(ints(), 0); }
    if (rank === 0) world.probe(2), world.recv(ints());`),
  );
  correct(
    "after a synchronous send",
    {},
    around("if (rank === 0) world.ssend(ints(), 1); else world.recv(ints(), 0, 0);"),
  );
  faulty("after the sender's broadcast", "ready-send", { ranks: 3 }, around("world.bcast(ints(), 0);", "//!"));
  faulty(
    "after a scan that flows the other way",
    "ready-send",
    {},
    around("world.scan(ints(), ints(), MPI.SUM);", "//!"),
  );
  faulty(
    "after a standard send",
    "ready-send",
    {},
    around("if (rank === 0) world.send(ints(), 1); else world.recv(ints(), 0, 0);", "//!"),
  );
});

describe("failures", () => {
  for (const [mistake, says] of [
    ["world.Send(ints(), other)", "the method `.send(…)`"],
    ["world.Get_rank()", "the property `.rank`"],
    ["world.size()", "the property `.size`"],
    ["MPI_Comm_rank(world)", "the property `.rank`"],
    ["MPI.Waitall([])", "exported as `waitAll`"],
    ["MPI_COMM_WORLD", "exported as `COMM_WORLD`"],
    ["world.split(MPI.UNDEFINED).barrier()", "MPI_COMM_NULL"],
    ["[].send()", "fix its cause"],
    ["Size", "fix its cause"],
  ]) {
    faulty(`help for ${mistake}`, "rank-failed", { buffering: "eager", says }, `console.log(${mistake}); //!`);
  }

  faulty(
    "an import of a name that is not exported",
    "rank-failed",
    { says: "exported as `SUM`" },
    `
    import { MPI_SUM } from "rankscope"; //!
    world.allreduceValue(1, MPI_SUM);`,
  );

  faulty(
    "the same throw on several ranks",
    "rank-failed",
    { ranks: 4, says: "ranks 2-3 failed likewise" },
    `
    if (rank > 0) throw new Error("no input for " + rank); //!
    world.recv(ints());`,
  );

  faulty(
    "an abort",
    "rank-failed",
    { says: "code 3" },
    `
    if (rank === 1) world.abort(3); //!
    world.barrier();`,
  );

  faulty(
    "one uncommitted type on both sides",
    "invalid-handle",
    {},
    `
    const type = MPI.INT.contiguous(2); //!
    if (rank === 0) world.send({ data: ints(2), type }, 1); //!
    else world.recv({ data: ints(2), type }); //!`,
  );

  faulty(
    "one rank finalises before the last collective",
    "lifecycle",
    {},
    `
    if (rank === 0) MPI.finalize(); //!
    world.barrier(); //!`,
  );

  faulty(
    "a wait after finalize",
    "lifecycle",
    {},
    `
    const request = world.irecv(ints(), MPI.PROC_NULL);
    MPI.finalize(); //!
    request.wait(); //!`,
  );

  faulty(
    "overlapping receives in a loop",
    "buffer-in-use",
    { ranks: 4 },
    `
    const one = ints();
    if (rank > 0) world.send(Int32Array.of(rank), 0);
    else MPI.waitAll([1, 2, 3].map((source) => world.irecv(one, source))); //!`,
  );
});

describe("one cause", () => {
  faulty(
    "a rank that leaves early, with a request open",
    "collective-mismatch",
    {},
    `
    const request = world.irecv(ints(), MPI.PROC_NULL);
    if (rank === 1) process.exit(0);
    world.barrier(); //!
    request.wait();`,
  );

  faulty(
    "a value receive of plain numbers",
    "type-mismatch",
    {},
    `
    if (rank === 0) world.send(ints(2), 1); //!
    else world.recvValue(); //!`,
  );

  faulty(
    "a truncation whose request was freed",
    "truncation",
    {},
    `
    if (rank === 0) world.ssend(ints(2), 1); //!
    else world.irecv(ints(), 0, 0).free(); //!
    world.barrier();`,
  );

  faulty(
    "a detach that waits for its message",
    "deadlock",
    { buffering: "none", says: "Detaching" },
    `
    MPI.bufferAttach(new Uint8Array(4 + MPI.BSEND_OVERHEAD));
    world.bsend(ints(), other); //!
    MPI.bufferDetach(); //!
    world.recv(ints());`,
  );

  faulty(
    "a detach that need not have returned",
    "unsafe-buffering",
    { buffering: "eager", says: "call it after the receives" },
    `
    MPI.bufferAttach(new Uint8Array(4 + MPI.BSEND_OVERHEAD));
    world.bsend(ints(), other); //!
    MPI.bufferDetach(); //!
    world.recv(ints());`,
  );

  correct(
    "a detach whose message is received meanwhile",
    {},
    `
    MPI.bufferAttach(new Uint8Array(4 + MPI.BSEND_OVERHEAD));
    if (rank === 0) world.ibsend(ints(), 1).wait();
    world.barrier();
    MPI.bufferDetach();
    if (rank === 1) world.recv(ints());
    world.barrier();`,
  );

  faulty(
    "a write to a long receive buffer",
    "buffer-in-use",
    {},
    `
    const long = new Float64Array(500_000);
    const request = world.irecv(long, other); //!
    long[77] = 1;
    world.send(new Float64Array(500_000), other);
    request.wait(); //!`,
  );

  faulty(
    "a forgotten waitAll",
    "request-leak",
    { says: "requests of MPI_Irecv and MPI_Isend" },
    `
    world.irecv(ints(), other, 0); //!
    world.isend(ints(), other, 0); //!
    world.barrier();`,
  );

  faulty(
    "receives into one array that are never waited for",
    "buffer-in-use",
    {},
    `
    const one = ints();
    for (let i = 0; i < 2; i++) if (rank === 0) world.irecv(one, 1, 0); //!
    else world.send(ints(), 0);
    world.barrier();`,
  );

  faulty(
    "one write under two sends",
    "buffer-in-use",
    {},
    `
    const data = ints();
    if (rank === 0) {
      const first = world.isend(data, 1); //!
      const second = world.isend(data, 1); //!
      data[0] = 1;
      first.wait(); //!
      second.wait(); //!
    } else for (let i = 0; i < 2; i++) world.recv(data);`,
  );

  faulty(
    "a length and its payload, both left over",
    "unmatched-message",
    { buffering: "eager" },
    `
    if (rank === 1) world.send(ints(), 0); //!
    if (rank === 1) world.send(doubles(), 0); //!`,
  );

  faulty(
    "one array of the wrong type, there and back",
    "type-mismatch",
    {},
    `
    const data = rank === 0 ? ints() : floats();
    if (rank === 0) world.send(data, 1); //!
    else world.recv(data, 0, 0); //!
    if (rank === 1) world.send(data, 0); //!
    else world.recv(data, 1, 0); //!`,
  );

  faulty(
    "ready sends head to head",
    "ready-send",
    {},
    `
    world.rsend(ints(), other); world.recv(ints()); //!`,
  );

  faulty(
    "broadcasts on different communicators",
    "collective-mismatch",
    { buffering: "eager" },
    `
    const copy = world.dup();
    if (rank === 0) world.bcast(ints(), 0); //!
    else { world.recv(ints(), 0, 0); copy.bcast(ints(), 1); } //!
    if (rank === 0) world.send(ints(), 1);`,
  );
});
