// Each of these is refused before it reaches an engine, with its class, its rule and words that name the mistake.
import { expect, test } from "vitest";
import * as MPI from "../../runtime/mpi/index";
import { failureOf } from "../../runtime/mpi/session";
import { openLocalSession } from "./local-session";

test("outside a run, the library says how to start one", () => {
  expect(() => MPI.COMM_WORLD.rank).toThrow("rankscope run");
  expect(() => MPI.wtime()).toThrow("rankscope run");
});

const ints = (length) => new Int32Array(length);
const at = (data, type) => MPI.Datatype.struct([1], [MPI.getAddress(data)], [type]).commit();
const ARGUMENT = "invalid-argument";
const BUFFER = "invalid-buffer";
const HANDLE = "invalid-handle";

test.each([
  [(w) => w.send([1, 2], 1), "BUFFER", BUFFER, /plain array of 2 elements.*Float64Array\.from/],
  [(w) => w.send(5, 1), "BUFFER", BUFFER, /is 5.*Int32Array\.of/],
  [(w) => w.send("hi", 1), "BUFFER", BUFFER, /the string "hi".*sendValue/],
  [(w) => w.recv(null), "BUFFER", BUFFER, /receive buffer is null/],
  [(w) => w.send({ data: [1] }, 1), "BUFFER", BUFFER, /buffer's data is a plain array/],
  [(w) => w.send(ints(1), -1), "RANK", ARGUMENT, /dest is -1.*0 to 3.*PROC_NULL/],
  [(w) => w.send(ints(1), 1.5), "RANK", ARGUMENT, /1\.5.*Math\.floor/],
  [(w) => w.send(ints(1), "1"), "RANK", ARGUMENT, /the string "1"/],
  [(w) => w.send(ints(1)), "RANK", ARGUMENT, /dest is undefined/],
  [(w) => w.send(ints(1), MPI.ANY_SOURCE), "RANK", ARGUMENT, /MPI\.ANY_SOURCE/],
  [(w) => w.iprobe(Number.NaN), "RANK", ARGUMENT, /source is NaN/],
  [(w) => w.send(ints(1), 1, MPI.ANY_TAG), "TAG", ARGUMENT, /only a receive/],
  [(w) => w.irecv(ints(1), 1, MPI.TAG_UB + 1), "TAG", ARGUMENT, /from 0 to/],
  [(w) => w.send({ data: ints(1), count: -1 }, 1), "COUNT", ARGUMENT, /count is -1/],
  [(w) => w.send({ data: ints(4), count: 2, offset: 3 }, 1), "BUFFER", BUFFER, /has 4 elements.*need 5/],
  [(w) => w.send({ data: ints(4), type: MPI.DOUBLE }, 1), "BUFFER", BUFFER, /Int32Array.*INT.*DOUBLE/],
  [(w) => w.send({ data: ints(4), type: MPI.INT.contiguous(5).commit() }, 1), "BUFFER", BUFFER, /need 5/],
  [(w) => w.send({ data: ints(4), type: MPI.INT.vector(2, 1, -1).commit() }, 1), "BUFFER", BUFFER, /1 element before/],
  [(w) => w.send({ data: ints(4), type: MPI.INT.dup().contiguous(1) }, 1), "TYPE", HANDLE, /not been committed/],
  [(w) => w.send({ data: ints(4), type: "int" }, 1), "TYPE", HANDLE, /must be a Datatype/],
  [(w) => w.send({ data: MPI.BOTTOM, type: MPI.INT }, 1), "COUNT", ARGUMENT, /needs a count/],
  [
    (w) => w.send({ data: ints(1), type: MPI.INT.resized(0, 0).commit(), count: 2 ** 29 }, 1),
    "COUNT",
    ARGUMENT,
    /at most/,
  ],
  [(w) => w.recv({ data: ints(4), type: MPI.INT.vector(2, 2, 1).commit() }), "BUFFER", BUFFER, /more than once/],
  [(w) => w.send({ data: ints(6), shape: [2], stride: [3] }, 1), "BUFFER", BUFFER, /`stride`.*vector/],
  [(w) => w.send({ data: ints(6), shape: [2, 2] }, 1), "BUFFER", BUFFER, /`shape`.*`count`/],
  [(w) => w.recv({ data: ints(6), start: 2, count: 1 }), "BUFFER", BUFFER, /`start`.*`offset`/],
  [(w) => w.bcast({ data: ints(6), length: 2 }, 0), "BUFFER", BUFFER, /`length`.*`count`/],
  [(w) => w.send({ data: ints(6), ofset: 2 }, 1), "BUFFER", BUFFER, /`ofset`.*write `offset`/],
  [(w) => w.send({ data: new Uint8Array(8), datatype: MPI.INT }, 1), "BUFFER", BUFFER, /`datatype`.*`type`/],
  [
    (w) => w.send({ data: MPI.BOTTOM, type: at(ints(2), MPI.FLOAT), count: 1 }, 1),
    "BUFFER",
    BUFFER,
    /FLOAT over an Int32/,
  ],
  [(w, a = ints(2)) => w.send({ data: a, type: at(a, MPI.INT), count: 1 }, 1), "BUFFER", BUFFER, /getAddress.*BOTTOM/],
  [(w) => w.send.call(undefined, ints(1), 1), "COMM", HANDLE, /bind it/],
  [(w, a = ints(4)) => w.sendrecv(a, 1, 0, a.subarray(3), 1, 0), "BUFFER", BUFFER, /overlap/],
  [(w) => w.bcast(ints(1)), "ROOT", ARGUMENT, /root is undefined/],
  [(w) => w.bcast(ints(1), MPI.ROOT), "ROOT", ARGUMENT, /MPI\.ROOT/],
  [(w) => w.gather(ints(1), null, 0), "BUFFER", BUFFER, /receive buffer is null/],
  [(w) => w.gather(MPI.IN_PLACE, null, 1), "BUFFER", BUFFER, /IN_PLACE is not allowed/],
  [(w) => w.gather(ints(1), { data: ints(4), counts: [1, 1, 1, 1] }, 0), "BUFFER", BUFFER, /gatherv/],
  [(w) => w.scatter(ints(10), ints(2), 0), "BUFFER", BUFFER, /10 items.*4 blocks/],
  [(w) => w.gatherv(ints(1), ints(4), 0), "BUFFER", BUFFER, /\{ data, counts \}/],
  [(w) => w.gatherv(ints(1), { data: ints(4), counts: [1, 1] }, 0), "COUNT", ARGUMENT, /must have 4/],
  [
    (w) => w.allgatherv(ints(1), { data: ints(4), counts: [1, 1, 1, 1], displs: [0, 1, 1, 2] }),
    "BUFFER",
    BUFFER,
    /overlap/,
  ],
  [(w) => w.allreduce(ints(2), ints(1), MPI.SUM), "BUFFER", BUFFER, /needs 2/],
  [(w) => w.allreduce(ints(1), new Float64Array(1), MPI.SUM), "BUFFER", BUFFER, /DOUBLE.*INT/],
  [(w) => w.allreduce(new Uint8Array(1), new Uint8Array(1), MPI.SUM), "OP", ARGUMENT, /UNSIGNED_CHAR/],
  [(w) => w.allreduce(ints(2), ints(2), MPI.MAXLOC), "OP", ARGUMENT, /TWO_INT/],
  [(w) => w.allreduce(ints(1), ints(1), Math.max), "OP", HANDLE, /Op\.create/],
  [(w) => w.allreduceValue("a", MPI.SUM), "OP", ARGUMENT, /pass a function/],
  [(w) => w.scatterValue([1, 2], 0), "ARG", ARGUMENT, /must have 4/],
  [(w) => w.split(-1), "ARG", ARGUMENT, /MPI\.UNDEFINED/],
  [(w) => w.split(0.5), "ARG", ARGUMENT, /Math\.floor/],
  [(w) => w.compare(null), "COMM", HANDLE, /other is null/],
  [(w) => w.free(), "COMM", HANDLE, /COMM_WORLD is predefined/],
  [(w) => MPI.COMM_SELF.create(w.group()), "GROUP", ARGUMENT, /world rank 1/],
  [(w) => w.create([0, 1]), "GROUP", HANDLE, /must be a Group/],
  [(w) => w.group().incl([1, 1]), "RANK", ARGUMENT, /twice/],
  [(w) => w.createIntercomm(0, w, 1), "RANK", ARGUMENT, /local group/],
  [(w) => w.createCart([3, 2], [true, true]), "DIMS", ARGUMENT, /needs 6 ranks/],
  [(w) => w.createCart([2, 2], [true]), "ARG", ARGUMENT, /periods has 1 entry/],
  [(w) => w.createGraph([1, 2], [1, 2]), "RANK", ARGUMENT, /edges\[1\] is 2/],
  [() => MPI.dimsCreate(7, [2, 0]), "DIMS", ARGUMENT, /does not divide 7/],
  [() => MPI.INT.subarray([4], [3], [2]), "ARG", ARGUMENT, /2 \+ 3/],
  [() => MPI.INT.darray(4, 0, [8], ["block"], ["default"], [3]), "ARG", ARGUMENT, /3 places/],
  [() => MPI.INT.free(), "TYPE", HANDLE, /INT is predefined/],
  [() => MPI.pack(ints(2), new Uint8Array(8), 4), "TRUNCATE", BUFFER, /only 4/],
  [() => MPI.waitAll([undefined]), "REQUEST", HANDLE, /nonblocking calls/],
  [() => MPI.bufferDetach(), "BUFFER", BUFFER, /no space/],
  [(w) => w.shrink(), "UNSUPPORTED_OPERATION", "rank-failed", /shrink\(\) needs/],
  [() => MPI.startThread(new URL("file:///a.ts")), "UNSUPPORTED_OPERATION", "rank-failed", /startThread\(\) needs/],
])("%s", (mistake, errorClass, rule, words) => {
  openLocalSession(0, 4);
  let thrown: unknown;
  try {
    mistake(MPI.COMM_WORLD);
  } catch (error) {
    thrown = error;
  }
  const failure = failureOf(thrown, []) ?? { thrown };
  expect(failure).toMatchObject({ errorClass: `MPI_ERR_${errorClass}`, rule });
  expect(`${failure.message} ${failure.help}`).toMatch(words);
});
