import { expect, test } from "vitest";
import { seededRandom } from "../../runtime/launch/rank/clocks";
import { runJob } from "./harness";

test("receives of every pattern take the message that a plain list would give", async () => {
  const { problems, output } = await runJob(
    `// All ranks draw the same plan.
    let state = 7;
    const draw = (n) => (state = (state * 48271) % 2147483647) % n;
    let checked = 0;
    for (let round = 0; round < 60; round++) {
      const messages = Array.from({ length: 24 }, (_, id) => ({ id, source: 1 + draw(2), tag: draw(3) }));
      const left = [...messages];
      const receives = messages.map(() => {
        const like = left[draw(left.length)];
        const source = draw(2) ? like.source : MPI.ANY_SOURCE;
        const tag = draw(2) ? like.tag : MPI.ANY_TAG;
        const at = left.findIndex((m) => [m.source, MPI.ANY_SOURCE].includes(source) && [m.tag, MPI.ANY_TAG].includes(tag));
        return { source, tag, expected: left.splice(at, 1)[0].id, into: new Int32Array(1) };
      });
      const post = () => (rank === 0 ? receives.map((r) => world.irecv(r.into, r.source, r.tag)) : []);
      const requests = round % 2 ? post() : [];
      for (const { id, source, tag } of messages) {
        world.barrier();
        if (rank === source) requests.push(world.isend(Int32Array.of(id), 0, tag));
      }
      world.barrier();
      if (round % 2 === 0) requests.push(...post());
      MPI.waitAll(requests);
      if (rank === 0) for (const r of receives) { assert.equal(r.into[0], r.expected); checked++; }
    }
    console.log(checked);`,
    { ranks: 3 },
  );
  expect(problems).toEqual([]);
  expect(output[0]).toBe("1440\n");
});

test.each(["eager", "none"])(
  "payloads of every size arrive whole from many senders at once (%s)",
  async (buffering) => {
    const { problems, reason } = await runJob(
      `const lengths = [0, 1, 79, 80, 81, 128, 129, 4095, 4096, 65535, 65536, 65537, 131072, 3_000_001];
    const make = (length, from) => { const a = new Uint8Array(length); for (let i = 0; i < length; i++) a[i] = i * 7 + (i >> 12) + from; return a; };
    for (const length of lengths) {
      const peers = Array.from({ length: size }, (_, peer) => peer);
      const inbox = peers.map(() => new Uint8Array(length + 3).subarray(3));
      const mine = make(length, rank);
      MPI.waitAll(peers.flatMap((peer) => [world.isend(mine, peer), world.irecv(inbox[peer], peer)]));
      for (const peer of peers) assert.equal(Buffer.compare(inbox[peer], make(length, peer)), 0);
    }`,
      { ranks: 4, buffering },
    );
    expect([reason, problems]).toEqual(["finished", []]);
  },
);

test("a sender that is busy holds up neither a long receive nor a synchronous send", async () => {
  const { problems, reason } = await runJob(
    `import { existsSync, writeFileSync } from "node:fs";
    const flag = process.argv[1] + ".done";
    const [long, back] = [new Float64Array(500_000).fill(rank), new Float64Array(500_000)];
    if (rank === 0) {
      const requests = [world.isend(long, 1), world.irecv(back, 1)];
      while (!existsSync(flag)) sleep(5);
      MPI.waitAll(requests);
    } else {
      world.recv(back, 0);
      world.ssend(long, 0);
      writeFileSync(flag, "");
    }
    assert.equal(back.at(-1), 1 - rank);`,
    { buffering: "none" },
  );
  expect([reason, problems]).toEqual(["finished", []]);
});

test("a message left on a freed communicator is not taken by the next holder of its id", async () => {
  const { output, rules } = await runJob(
    `const first = world.dup();
    if (rank === 0) first.send(Int32Array.of(1), 1);
    first.free();
    const second = world.dup();
    const value = Int32Array.of(2);
    if (rank === 0) second.send(value, 1); else second.recv(value.fill(0), 0);
    second.free();
    console.log(value[0]);`,
    { cid: "lowest" },
  );
  expect([output[1], rules]).toEqual(["2\n", ["unmatched-message"]]);
});

test("a flood waits for a slow receiver", async () => {
  const { problems, output } = await runJob(
    `import { readFileSync, writeFileSync } from "node:fs";
    const progress = process.argv[1] + ".sent";
    const block = new Uint8Array(60_000);
    if (rank === 0) writeFileSync(progress, "");
    world.barrier();
    if (rank === 1) { sleep(700); console.log(readFileSync(progress).length); }
    for (let i = 0; i < 5000; i++) {
      if (rank === 1) world.recv(block, 0);
      else { world.send(block, 1); if (i % 100 === 0) writeFileSync(progress, ".", { flag: "a" }); }
    }`,
  );
  expect(problems).toEqual([]);
  // 64 MiB are about 1,130 of these messages.
  expect(Number(output[1])).toBeLessThanOrEqual(12);
});

test("throttling never causes a deadlock", async () => {
  const { reason, rules } = await runJob(
    `const block = new Uint8Array(60_000);
    for (let i = 0; i < 3000; i++) world.send(block, 1 - rank);
    for (let i = 0; i < 3000; i++) world.recv(block, 1 - rank);`,
  );
  expect([reason, rules]).toEqual(["finished", ["unsafe-buffering"]]);
});

test("a floating-point sum has the same bits from every algorithm", async () => {
  const source = `const mine = new Float64Array(4).map((_, i) => 10 ** ((rank * 7 + i) % 17) / 3 * (-1) ** rank);
    const [all, rooted] = [new Float64Array(4), new Float64Array(4)];
    world.allreduce(mine, all, MPI.SUM);
    world.reduce(mine, rooted, MPI.SUM, 5);
    if (rank === 5) assert.deepEqual(all, rooted);
    console.log(all.join());`;
  const direct = await runJob(source, { ranks: 7 });
  const trees = await runJob(source, { ranks: 7, eagerLimit: 8 });
  expect([...direct.problems, ...trees.problems]).toEqual([]);
  expect(new Set([...direct.output, ...trees.output]).size).toBe(1);
});

test("ranks may spell a user operation differently", async () => {
  const { problems, output } = await runJob(`
    const op = MPI.Op.create(rank ? (a, b) => { b[0] += a[0]; } : function add(x, y) { y[0] = y[0] + x[0]; }, true);
    const sum = Int32Array.of(rank + 1);
    world.allreduce(MPI.IN_PLACE, sum, op);
    op.free();
    console.log(sum[0]);`);
  expect([problems, output]).toEqual([[], ["3\n", "3\n"]]);
});

test("Math.random is even, differs by lane, and keeps the sequence that saved runs rely on", () => {
  const random = seededRandom(1, 0);
  const first = random();
  const counts = new Array(10).fill(0);
  for (let i = 0; i < 100_000; i++) counts[Math.floor(10 * random())]++;
  expect(Math.max(...counts) - Math.min(...counts)).toBeLessThan(500);
  expect(seededRandom(1, 1)()).not.toBe(first);
  expect(first).toMatchInlineSnapshot(`0.4634051646696936`);
});
