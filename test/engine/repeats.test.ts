// What the runtime does differently once a program repeats itself.
import { expect, test } from "vitest";
import { runJob } from "./harness";

test("a repeated collective moves and records each turn's data", async () => {
  const notes = [];
  const { problems } = await runJob(
    `const [mine, sum] = [new Uint8Array(4), new Int32Array(1)], view = new Int32Array(mine.buffer);
    for (let turn = 0; turn < 6; turn++) {
      mine[0] = turn;
      world.allreduce(view, sum, turn % 2 ? MPI.SUM : MPI.MAX);
      assert.equal(sum[0], turn % 2 ? turn * size : turn);
      // Enough others to push the first ones out of the trace's slots.
      if (turn === 3) for (let other = 1; other < 20; other++) world.bcast(new Int32Array(other), 0);
    }`,
    { ranks: 3 },
    { onEvent: (event) => event.kind === "collective" && event.lane === 1 && event.reduction && notes.push(event) },
  );
  expect(problems).toEqual([]);
  expect(notes.map(({ op, reduction, preview }) => [op, reduction, preview[0]])).toEqual([
    [0, "MPI_MAX", 0],
    [1, "MPI_SUM", 1],
    [2, "MPI_MAX", 2],
    [3, "MPI_SUM", 3],
    [23, "MPI_MAX", 4],
    [24, "MPI_SUM", 5],
  ]);
});

test("a repeated collective sees what has changed in its arguments", async () => {
  const { problems } = await runJob(`
    const blocks = new Int32Array(size), slice = { data: new Int32Array(3), count: 1 };
    const memory = new ArrayBuffer(4, { maxByteLength: 12 }), growing = new Int32Array(memory);
    for (let turn = 1; turn <= 3; turn++) {
      world.alltoall(MPI.IN_PLACE, blocks.fill(10 * turn + rank));
      assert.deepEqual([...blocks], [10 * turn, 10 * turn + 1]);
      memory.resize(4 * turn);
      world.allreduce(MPI.IN_PLACE, growing.fill(1), MPI.SUM);
      assert.deepEqual([...growing], Array(turn).fill(2));
      slice.count = turn;
      slice.data.fill(rank);
      world.bcast(slice, 1);
      assert.equal(slice.data[turn - 1], 1);
    }
    const op = MPI.Op.create(() => {}, true), copy = world.dup();
    copy.barrier();
    world.allreduce(MPI.IN_PLACE, blocks, op);
    op.free();
    copy.free();
    assert.throws(() => world.allreduce(MPI.IN_PLACE, blocks, op), /freed/);
    assert.throws(() => copy.barrier(), /freed/);
    world.barrier();`);
  expect(problems).toEqual([]);
});

test("ranks that have long shared cores print nothing of their own, and still deadlock", async () => {
  const { rules, output } = await runJob(
    `for (let turn = 0; turn < 500; turn++) world.barrier();
    await new Promise(setImmediate);
    world.recv(new Int32Array(1), (rank + 1) % size);`,
    { ranks: 12 },
  );
  expect([rules, output.join("")]).toEqual([["deadlock"], ""]);
});

test("a rush of messages keeps each one's preview", async () => {
  const previews = [];
  await runJob(
    `const box = new Int32Array(1);
    for (let turn = 0; turn < 100_000; turn++) rank ? world.recv(box, 0) : world.send(box.fill(turn), 1);`,
    {},
    { onEvent: (event) => event.kind === "send" && previews.push(event.preview) },
  );
  expect(previews).toHaveLength(100_000);
  expect(previews.findIndex((preview, turn) => Buffer.from(preview).readInt32LE() !== turn)).toBe(-1);
});
