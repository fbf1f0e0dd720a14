// The WebAssembly core and the general path must be interchangeable, call by call.
import { expect, test } from "vitest";
import { INBOX } from "../../runtime/engine/embedded/shared/layout";
import { RankPool } from "../../runtime/launch/embedded/pool";
import { compile, runJob } from "./harness";

/** A death that never comes, which keeps a run off the short path. */
const GENERAL = { failures: [{ rank: 0, call: 2 ** 30 }] };

/** Messages go round a ring, in bursts of every length, sent and received in every way. All ranks draw one plan. */
const MIXED = `let state = 11;
  const draw = (n) => (state = (state * 48271) % 2147483647) % n;
  const comms = [world, world.dup()], next = (rank + 1) % size, previous = (rank + size - 1) % size;
  const lengths = [0, 1, 3, 20, 21, 700, 3072, 3073, 20000];
  const arrays = () => lengths.map((length) => new Int32Array(length));
  const [outgoing, incoming] = [arrays(), arrays()];
  const check = (status, data, id, tag) =>
    assert.ok(status.source === previous && status.tag === tag && status.count(MPI.INT) === data.length && data.every((x) => x === id));
  for (let round = 0, id = 0; round < 150; round++) {
    const plan = Array.from({ length: [1, 1, 2, 5, 20][draw(5)] }, () => ({
      id: id++, comm: comms[draw(2)], tag: draw(3), length: draw(lengths.length), send: draw(4), receive: draw(4),
    }));
    const requests = [];
    for (const { id, comm, tag, length, send } of plan) {
      if (send === 0) comm.sendValue({ id }, next, tag);
      else if (send === 1 && lengths[length] < 4000) comm.send(outgoing[length].fill(id), next, tag);
      else requests.push(comm[send === 2 ? "isend" : "issend"](new Int32Array(lengths[length]).fill(id), next, tag));
    }
    const later = [];
    for (const { id, comm, tag, length, send, receive } of plan) {
      const [source, wanted] = [receive & 1 ? previous : MPI.ANY_SOURCE, id % 2 ? tag : MPI.ANY_TAG];
      if (send === 0) assert.deepEqual(comm.recvValue(source, wanted), { value: { id }, source: previous, tag });
      else if (receive < 2) check(comm.recv(incoming[length], source, wanted), incoming[length], id, tag);
      else {
        const data = new Int32Array(lengths[length]), request = comm.irecv(data, source, wanted);
        later.push(() => check(request.wait(), data, id, tag));
      }
    }
    for (const finish of later) finish();
    MPI.waitAll(requests);
    assert.equal(world.sendrecvReplace(outgoing[1].fill(rank), next, 9, previous, 9).source, previous);
    assert.equal(outgoing[1][0], previous);
  }
  comms[1].free();`;

/** Loops of collectives on the same arrays, with other collectives and messages under way in some turns. */
const COLLECTIVES = `const other = world.dup(), next = (rank + 1) % size, previous = (rank + size - 1) % size;
  const [one, sum, long, box] = [1, 1, 20000, 1].map((length) => new Int32Array(length));
  const [mine, theirs] = [0, 1].map(() => new Int32Array(9 * size));
  for (let turn = 0; turn < 120; turn++) {
    const comm = turn % 5 ? world : other;
    const request = turn % 7 ? null : other.ibarrier();
    world.send(box.fill(turn), next);
    comm.allreduce(one.fill(turn + rank), sum, MPI.SUM);
    assert.equal(sum[0], size * turn + (size * (size - 1)) / 2);
    comm.alltoall(mine.fill(turn * rank), theirs);
    assert.ok(theirs.every((value, i) => value === turn * Math.floor(i / 9)));
    for (const data of [one, long]) {
      world.bcast(data.fill(turn + rank), turn % 2);
      assert.equal(data.at(-1), turn + (turn % 2));
    }
    world.recv(box, previous);
    assert.equal(box[0], turn);
    request?.wait();
    comm.barrier();
  }
  other.free();`;

/** A stencil with open ends, by every kind of request. */
const REQUESTS = `const [low, high] = [rank > 0 ? rank - 1 : MPI.PROC_NULL, rank < size - 1 ? rank + 1 : MPI.PROC_NULL];
  const [edge, fromLow, fromHigh] = [0, 1, 2].map(() => new Int32Array(30));
  const kept = [world.recvInit(fromLow, low, 0), world.recvInit(fromHigh, high, 1), world.sendInit(edge, high, 0), world.sendInit(edge, low, 1)];
  for (let turn = 0; turn < 400; turn++) {
    edge.fill(turn + rank), fromLow.fill(-1), fromHigh.fill(-1);
    let statuses;
    if (turn % 4 === 0) {
      MPI.startAll(kept);
      statuses = MPI.waitAll(kept);
    } else if (turn % 4 === 1) {
      statuses = [world.sendrecv(edge, high, 0, fromLow, low, 0), world.sendrecv({ data: edge, count: 30 }, low, 1, { data: fromHigh }, high, 1)];
    } else {
      const requests = [world.irecv(fromLow, low, 0), world.irecv(fromHigh, high, 1), world.isend(edge, high, 0), world.isend(edge, low, 1)];
      statuses = turn % 4 === 2 ? requests.map((request) => request.wait()) : MPI.waitAll([...requests, requests[0]]);
    }
    assert.deepEqual([statuses[0].source, statuses[1].source], [low, high]);
    assert.deepEqual([fromLow[29], fromHigh[29]], [low, high].map((peer) => (peer < 0 ? -1 : turn + peer)));
  }
  for (const request of kept) request.free();`;

/** Short collectives that are made of messages, on arrays that are new in some turns, and longer than needed. */
const ROOTED = `const [one, two, all] = [1, 2, size].map((length) => new Int32Array(length)), rows = new Int32Array(4);
  for (let turn = 0; turn < 200; turn++) {
    const root = turn < 150 ? 0 : size - 1;
    const [mine, sum] = [[one, two], [new Int32Array(1), new Int32Array(2)], [rows.subarray(0, 1), rows.subarray(1, 3)]][turn % 3];
    world.reduce(mine.fill(turn + rank), sum.fill(-1), MPI.SUM, root);
    assert.deepEqual([...sum], [rank === root ? size * turn + (size * (size - 1)) / 2 : -1, -1]);
    world.scan(mine, sum, MPI.MAX);
    assert.deepEqual([...mine, ...sum], [turn + rank, turn + rank, -1]);
    world.gather(mine, all.fill(0), root);
    world.scatter(all.reverse(), mine, root);
    assert.equal(mine[0], turn + size - 1 - rank);
    world.allreduce(MPI.IN_PLACE, mine, MPI.MIN);
    assert.equal(mine[0], turn);
    world.bcast(sum.fill(rank), root);
    assert.deepEqual([...sum], [root, root]);
    const text = "x".repeat(turn % 50);
    assert.deepEqual(world.allgatherValue(text + rank).at(-1), text + (size - 1));
    world.sendrecvReplace(one, (rank + 1) % size, 0, (rank + size - 1) % size, 0);
  }`;

/** What each lane has recorded, without what depends on timing, and all matches. */
async function traceOf(program, settings) {
  const lanes = Array.from({ length: settings.ranks }, () => []);
  const matches = [];
  const onEvent = ({ timeNs: _, lane, preview, ...event }) => {
    if (event.kind === "match") matches.push(JSON.stringify(event));
    else if (event.kind !== "tape") lanes[lane].push(JSON.stringify({ ...event, preview: preview && [...preview] }));
  };
  const { reason, problems } = await runJob(program, settings, { onEvent });
  // The program relies on buffering, which is beside the point here.
  expect([reason, problems.filter((problem) => !problem.startsWith("unsafe-buffering"))]).toEqual(["finished", []]);
  return { lanes: lanes.map((events) => events.join("\n")), matches: matches.sort().join("\n") };
}

test.each([
  ["messages", 2, MIXED],
  ["messages", 3, MIXED],
  ["collectives", 2, COLLECTIVES],
  ["collectives", 5, COLLECTIVES],
  ["requests", 3, REQUESTS],
  ["rooted collectives", 2, ROOTED],
  ["rooted collectives", 4, ROOTED],
])("both paths deliver the same data and record the same events for %s on %i ranks", async (_, ranks, body) => {
  const program = await compile(body);
  const short = await traceOf(program, { ranks });
  const general = await traceOf(program, { ranks, ...GENERAL });
  expect(short.matches.length).toBeGreaterThan(0);
  expect(short.matches === general.matches).toBe(true);
  expect(short.lanes.map((events, lane) => events === general.lanes[lane])).toEqual(short.lanes.map(() => true));
});

const WARM = `const box = new Int32Array(2), peer = 1 - rank;
  const turn = (data, into, tag) => { world.send(data, peer, tag); return world.recv(into, peer, 0); };
  const total = new Int32Array(2);
  const sums = (comm, beforeLast) => { for (let i = 0; i <= 100; i++) { if (i === 100) beforeLast(); comm.allreduce(box, total, MPI.SUM); } };
  const repeat = (body) => { for (let i = 0; i <= 100; i++) body(i === 100 && rank === 0); };
  const exchange = (into, meanwhile) => { const requests = [world.irecv(into, peer), world.isend(box, peer)]; meanwhile?.(); MPI.waitAll(requests); };
  const turns = (last) => { for (let i = 0; i <= 100; i++) turn(...(i === 100 && rank === 0 ? last : [box, box, 0])); };`;

test.each([
  ["truncation", "turns([box, new Int32Array(1), 0]);"],
  ["invalid-argument", "turns([box, box, -5]);"],
  ["type-mismatch", "turns([new Float64Array(1), box, 0]);"],
  ["deadlock", "turns([box, box, 1]);"],
  [
    "buffer-in-use",
    "const own = new Int32Array(2), request = world.irecv(own, peer, 7); turns([own, box, 0]); world.send(box, peer, 7); request.wait();",
  ],
  ["collective-mismatch", "sums(world, () => rank === 0 && world.barrier());"],
  ["collective-mismatch", "sums(world, () => rank === 0 && process.exit(0));"],
  ["deadlock", "sums(world, () => rank === 0 && world.recv(box, peer));"],
  ["invalid-handle", "const comm = world.dup(); sums(comm, () => comm.free());"],
  [
    "buffer-in-use",
    "let request; sums(world, () => (request = world.irecv(total, peer))); world.send(box, peer); request.wait();",
  ],
  ["lifecycle", "sums(world, () => MPI.finalize());"],
  ["truncation", "repeat((last) => exchange(last ? new Int32Array(1) : total));"],
  ["buffer-in-use", "repeat((last) => exchange(total, () => last && box[0]++));"],
  ["buffer-in-use", "repeat((last) => exchange(total, () => last && total[0]++));"],
  ["collective-mismatch", "repeat((last) => world.bcast(last ? new Int32Array(1) : box, 0));"],
  ["collective-mismatch", "repeat((last) => world.bcast(last ? new Int32Array(3) : box, 0));"],
  ["collective-mismatch", "repeat((last) => world.reduce(box, total, MPI.SUM, last ? 1 : 0));"],
  [
    "invalid-buffer",
    "const row = new Int32Array(4); repeat((last) => world.allreduce(row.subarray(0, 2), row.subarray(last ? 1 : 2).subarray(0, 2), MPI.SUM));",
  ],
])("a %s in a warm loop is still found", async (rule, body) => {
  const program = await compile(`${WARM}\n${body}`);
  // Without a reader of the calls, the ranks record less.
  for (const skipsCalls of [false, true]) expect((await runJob(program, {}, { skipsCalls })).rules).toContain(rule);
});

test("a wait in a warm loop completes all of its requests, though one is truncated", async () => {
  const { output, rules } = await runJob(`${WARM}
    try {
      repeat((last) => exchange(last ? new Int32Array(1) : total));
    } catch (error) {
      console.log(error.errorClass);
    }
    world.barrier();`);
  expect([output[0], rules]).toEqual(["MPI_ERR_TRUNCATE\n", []]);
});

test.each([
  "comm.allreduce(box, total, MPI.SUM)",
  "comm.bcast(box, 0), comm.reduce(box, total, MPI.SUM, 0)",
  "MPI.waitAll([comm.irecv(total, peer), comm.isend(box, peer)])",
])("a revoke ends the wait of a warm loop of %s", async (calls) => {
  const { output } = await runJob(`${WARM}
    const comm = world.dup();
    try {
      repeat((last) => {
        if (last) { for (const end = Date.now() + 50; Date.now() < end; ); comm.revoke(); }
        ${calls};
      });
    } catch (error) {
      console.log(error.errorClass);
    }`);
  expect(output).toEqual(["MPI_ERR_REVOKED\n", "MPI_ERR_REVOKED\n"]);
});

test("a rank that sleeps in the core sleeps on after a notification that comes too late", async () => {
  const pool = new RankPool();
  const memory = pool.takeMemory(2);
  pool.returnMemory(memory);
  const notifier = setInterval(() => Atomics.notify(memory.control, memory.slotAt(1) + INBOX), 2);
  const body = `const box = new Int32Array(1), never = new Int32Array(new SharedArrayBuffer(4));
    for (let i = 0; i < 100; i++) {
      if (rank === 0 && i % 20 === 19) Atomics.wait(never, 0, 0, 30);
      if (rank === 0) world.send(box.fill(i), 1);
      world.recv(box, 1 - rank);
      if (rank === 1) world.send(box, 0);
      assert.equal(box[0], i);
    }`;
  const { reason, problems } = await runJob(body, {}, { pool, timeoutSeconds: 20 }).finally(() => {
    clearInterval(notifier);
    return pool.close();
  });
  expect([reason, problems]).toEqual(["finished", []]);
});

test("a warm loop sees that its array has been resized", async () => {
  const { output } = await runJob(`${WARM}
    const memory = new ArrayBuffer(4, { maxByteLength: 8 }), data = new Int32Array(memory);
    let status;
    for (let i = 0; i <= 100; i++) {
      if (i === 100) memory.resize(8);
      status = turn(data, box, 0);
    }
    console.log(status.count(MPI.INT));`);
  expect(output).toEqual(["2\n", "2\n"]);
});

test("a warm loop takes the short path", async () => {
  const { output } = await runJob(`${WARM}
    const { Instance } = WebAssembly;
    let accepted = 0;
    WebAssembly.Instance = function (...args) {
      const { exports } = new Instance(...args);
      return { exports: { ...exports, send: (...values) => exports.send(...values) && ++accepted } };
    };
    turns([box, box, 0]);
    WebAssembly.Instance = Instance;
    console.log(accepted > 20);`);
  expect(output).toEqual(["true\n", "true\n"]);
});
