import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compileProgram } from "../../runtime/compiler/compile";
import { runJob } from "../engine/harness";
import { programs } from "./harness";

const { correct, faulty, run } = programs(
  "const cells = new Int32Array(4), box = ints(7), other = ints(0);\nconst win = MPI.Win.create(cells, world);",
  "win.free();",
);
const THREE = { ranks: 3 };

test.each([
  [2, "none"],
  [3, "eager"],
])("the tour of all calls is right on %i ranks, with buffering %s", async (ranks, buffering) => {
  const program = await compileProgram(join(__dirname, "programs", "tour.ts"), {});
  const { problems, output } = await runJob(program, { ranks, buffering });
  expect(problems).toEqual([]);
  expect(output[0]).toBe("end\n");
});

describe("arguments", () => {
  correct(
    "a bad call throws the standard's class, and changes nothing",
    `throws("MPI_ERR_RMA_SYNC", () => win.put(box, peer, 0));
    throws("MPI_ERR_RMA_FLAVOR", () => win.sharedQuery(0));
    throws("MPI_ERR_ASSERT", () => win.fence("nocheck"));
    throws("MPI_ERR_DISP", () => MPI.Win.create(cells, world, 0));
    throws("MPI_ERR_BUFFER", () => MPI.Win.create([1, 2], world));
    throws("MPI_ERR_SIZE", () => MPI.Win.allocate(Int32Array, -1, world));
    throws("MPI_ERR_COMM", () => MPI.Win.allocate(Int32Array, 1, null));
    win.fence();
    throws("MPI_ERR_RANK", () => win.put(box, 2, 0));
    throws("MPI_ERR_DISP", () => win.put(box, peer, -1));
    throws("MPI_ERR_RMA_RANGE", () => win.put(ints(1, 2), peer, 3));
    throws("MPI_ERR_TRUNCATE", () => win.put(ints(1, 2), peer, { disp: 0, count: 1 }));
    throws("MPI_ERR_OP", () => win.accumulate(box, peer, 0, MPI.NO_OP));
    throws("MPI_ERR_OP", () => win.accumulate(Float32Array.of(1), peer, 0, MPI.BAND));
    throws("MPI_ERR_BUFFER", () => win.fetchAndOp(box, box, peer, 0, MPI.SUM));
    throws("MPI_ERR_TYPE", () => win.compareAndSwap(...[1, 2, 3].map((x) => Float32Array.of(x)), peer, 0));
    win.put(box, peer, 3);
    win.put(ints(), peer, 4);
    win.fence();
    same(cells, [0, 0, 0, 7]);`,
  );
  faulty("a freed window", "invalid-handle", /window has been freed/, "win.free(); win.fence();");
  faulty("a window that stays", "resource-leak", /window `win` is never freed/, "return;");
  faulty(
    "an access of another type than its target",
    "type-mismatch",
    /moves INT from the origin into FLOAT/,
    "win.fence(); win.put(box, peer, { disp: 0, type: MPI.FLOAT }); win.fence();",
  );
  test("a rank that ends without freeing the window still serves it", async () => {
    const { rules, output } = await run(
      `if (rank === 0) { sleep(50); win.lock("shared", 1); win.get(box, 1, 0); win.unlock(1); same(box, [0]); } return;`,
      {},
    );
    expect([rules, output[0]]).toEqual([["resource-leak"], "end\n"]);
  });
  test("a rank that waits for a killed target is told so", async () => {
    const body = `if (rank === 1) world.barrier(); else throws("MPI_ERR_PROC_FAILED", () => { for (;;) { win.lock("shared", 1); win.unlock(1); } }); return;`;
    const { problems, output } = await run(body, { failures: [{ rank: 1, call: 2 }] });
    expect([problems, output[0]]).toEqual([[], "end\n"]);
  });
});

describe("locks between fences", () => {
  const locked = `win.lock("exclusive", peer); win.put(box, peer, 0); win.unlock(peer);`;
  faulty(
    "fences that only enclose locks",
    "risky-usage",
    /inside that of two fences, on ranks 0-1/,
    `win.fence(); ${locked} win.fence();`,
  );
  correct("fences that say that they open no epoch", `win.fence("nosucceed"); ${locked} win.fence("noprecede");`);
  correct(
    "phases of locks and of fences",
    `win.fence(); ${locked} win.fence(); if (rank === 0) win.get(other, 1, 0); win.fence();`,
  );
});

describe("window-sync", () => {
  const bad = (name, says, body, settings?) => faulty(name, "window-sync", says, body, settings);
  bad("an access after nosucceed", /asserts that no access follows/, `win.fence("nosucceed"); win.get(box, 0, 0);`);
  bad("a target outside the group", /group lacks rank 0/, "win.start(only()); win.put(box, 0, 0);");
  bad("a request in a fence epoch", /only in a passive-target/, "win.fence(); win.rget(box, 0, 0);");
  bad("a second lock", /already locked/, `win.lock("shared", 0); win.lock("shared", 0);`);
  bad("a lock inside lockAll", /locks every rank/, `win.lockAll(); win.lock("shared", 0);`);
  bad("an unlock of another rank", /has not locked/, `win.lock("shared", 0); win.unlock(1);`);
  bad("a flush in a fence epoch", /not locked/, "win.fence(); win.flush(0);");
  bad("a wait without a post", /has no MPI_Win_post to close/, "win.wait();");
  bad("a fence under a lock", /still open/, "win.lockAll(); win.fence();");
  bad("a free without the closing fence", /fence epoch is still open/, "win.fence(); win.put(box, peer, 0);");
  bad("a lock that is never given up", /never closed/, `win.lock("shared", 0); return;`);
  bad(
    "a lock that is never given up, and keeps another rank out",
    /never closed/,
    `if (rank === 0) win.lock("exclusive", 0);
    world.barrier();
    if (rank === 1) { win.lock("shared", 0); win.unlock(0); }
    return;`,
  );
  bad(
    "a lock on a window that is exposed",
    /locked and exposed/,
    `if (rank === 0) win.post(only());
    world.barrier();
    if (rank === 1) { win.lock("shared", 0); win.unlock(0); }
    world.barrier();
    if (rank === 0) win.wait();`,
  );
  bad("a post under a lock", /locked and exposed/, "win.lockAll(); win.post(only()); win.wait(); win.unlockAll();");
  bad("a false noprecede", /"noprecede"/, `win.fence(); win.put(box, peer, 0); win.fence("noprecede");`);
  bad("a noprecede of some ranks", /other ranks do not/, `win.fence(...(rank ? ["noprecede"] : []));`);
  bad("a false noput", /"noput", but MPI_Put/, `win.fence("noput"); win.put(box, peer, 0); win.fence();`);
  bad("a false nostore", /"nostore", but the rank has stored/, `win.fence(); cells[0] = 1; win.fence("nostore");`);
  bad(
    "a nocheck start that need not follow its post",
    /not certain to come first/,
    `if (rank === 0) { win.post(only(1), "nocheck"); win.wait(); }
    else { sleep(20); win.start(only(0), "nocheck"); win.complete(); }`,
  );
  bad(
    "nocheck on a lock that another rank may want",
    /may lock rank 0 at the same time/,
    `sleep(20 * rank); win.lock("exclusive", 0, "nocheck"); win.put(box, 0, 0); win.unlock(0);`,
  );
  correct(
    "kinds of epoch may follow each other",
    `win.fence(); win.put(box, peer, 0); win.fence();
    win.lock("exclusive", peer, "nocheck"); win.put(box, peer, 1); win.unlock(peer);
    world.barrier();
    win.lockAll(); win.get(other, rank, 1); win.unlockAll();
    win.fence(); win.fence();
    same(other, [7]);`,
  );
});

describe("data-race", () => {
  const racy = (name, says, body, settings?) => faulty(name, "data-race", says, body, settings);
  racy(
    "a get of what the same rank has put",
    /MPI_Put and MPI_Get of rank \d race on bytes 8-11 \(displacement 2\).*call flush\(\) or unlock\(\) between/,
    `win.lock("exclusive", peer); win.put(box, peer, 2); win.get(other, peer, 2); win.unlock(peer);`,
  );
  racy(
    "a put that only a local flush has completed",
    /only frees its buffer/,
    `win.lockAll();
    if (rank === 0) { win.put(box, 1, 0); win.flushLocal(1); }
    world.barrier();
    if (rank === 1) win.get(other, 1, 0);
    win.unlockAll();`,
  );
  racy(
    "puts under shared locks, long apart",
    /Shared locks do not exclude/,
    `sleep(30 * rank); win.lock("shared", 0); win.put(box, 0, 0); win.unlock(0);`,
  );
  racy(
    "accumulates with different operations",
    /MPI_MAX and MPI_SUM/,
    "win.fence(); win.accumulate(box, 0, 0, rank ? MPI.SUM : MPI.MAX); win.fence();",
  );
  racy(
    "accumulates of different types",
    /FLOAT and INT/,
    "win.fence(); win.accumulate(rank ? box : Float32Array.of(1), 0, 0, MPI.SUM); win.fence();",
  );
  racy(
    "a get beside an accumulate",
    /Only accumulate calls are atomic/,
    "win.fence(); if (rank) win.get(other, 0, 0); else win.accumulate(box, 0, 0, MPI.SUM); win.fence();",
  );
  racy(
    "a store without a lock",
    /without a lock/,
    `if (rank === 0) cells[1] = 5; else { sleep(20); win.lock("exclusive", 0); win.get(other, 0, 1); win.unlock(0); }`,
  );
  racy(
    "a store between post and wait",
    /before post\(\) or after wait\(\)/,
    `if (rank === 0) { win.post(only(1)); cells[0] = 1; win.wait(); }
    else { win.start(only(0)); win.get(other, 0, 0); win.complete(); }`,
  );
  racy(
    "a put into the cell that its target is sending",
    /the buffer of MPI_Put/,
    "win.fence(); win.put({ data: cells, count: 1 }, peer, 0); win.fence();",
  );
  racy(
    "a flag that is set before its data is flushed",
    /only a flush or an unlock completes it/,
    `win.lockAll();
    if (rank === 0) { win.put(box, 2, 1); win.accumulate(box, 1, 0, MPI.REPLACE); win.flush(1); world.recv(other); }
    if (rank === 1) {
      do { win.fetchAndOp(null, other, 1, 0, MPI.NO_OP); win.flush(1); } while (other[0] === 0);
      win.get(other, 2, 1); win.flush(2); world.send(other, 0);
    }
    win.unlockAll();`,
    THREE,
  );
  correct(
    "stores before an access of the same rank, to its target or its buffer",
    `win.fence();
    cells[0] = 3; win.get(other, rank, 0);
    cells[1] = 4; win.put({ data: cells, offset: 1, count: 1 }, peer, 2);
    win.fence();
    same([...other, ...cells], [3, 3, 4, 4, 0]);`,
  );
  correct(
    "a message that is received into the window, and then passed on",
    `world.bcast(rank === 0 ? ints(1, 2, 3, 4) : cells, 0);
    if (rank === 1) world.send(box, 0);
    else { world.recv(box); win.lock("shared", 1); win.get(other, 1, 2); win.unlock(1); same(other, [3]); }`,
  );
  correct(
    "one rank's accumulates, in order, and two windows on one array",
    `const second = MPI.Win.create(cells.subarray(1), world);
    for (const one of [win, second]) {
      one.fence();
      one.accumulate(box, peer, 1, MPI.REPLACE); one.accumulate(box, peer, 1, MPI.SUM);
      one.fence("nostore");
    }
    win.fence("nostore"); second.free();
    same(cells, [0, 14, 14, 0]);`,
  );
  correct(
    "an order that has come through thousands of messages, past a receive that stays open",
    `const late = rank === 1 && world.irecv(other, 0, 9);
    if (rank === 0) { win.lock("shared", 2); win.put(box, 2, 0); win.unlock(2); world.send(box, 1, 9); }
    else for (let i = 0; i < 2500; i++) world.sendrecvReplace(box, 3 - rank, 0, 3 - rank, 0);
    if (late) { late.wait(); win.lock("shared", 2); win.put(box, 2, 0); win.unlock(2); }`,
    THREE,
  );
});

describe("buffer-in-use", () => {
  const bad = (name, says, body) => faulty(name, "buffer-in-use", says, body);
  bad(
    "two gets into one array",
    /overlaps/,
    "win.fence(); win.get(box, peer, 0);\nwin.get(box, peer, 1); win.fence();",
  );
  bad(
    "a result that is sent before the flush",
    /buffer of MPI_Allreduce overlaps that of an incomplete MPI_Get/,
    "win.lockAll(); win.get(box, peer, 0); world.allreduce(box, other, MPI.SUM); win.unlockAll();",
  );
  bad(
    "a buffer of a request that is changed",
    /MPI_Rput is changed/,
    "win.lockAll(); const putting = win.rput(box, peer, 0); box[0]++; putting.wait(); win.unlockAll();",
  );
  bad(
    "a buffer of a request that is changed before the unlock",
    /MPI_Rput is changed/,
    "win.lockAll(); const putting = win.rput(box, peer, 0); box[0]++; win.unlockAll(); putting.wait();",
  );
  bad(
    "a buffer in the window that is changed",
    /incomplete MPI_Put is changed/,
    "win.fence(); win.put({ data: cells, count: 1 }, peer, 1); cells[0]++; win.fence();",
  );
});

describe("waits", () => {
  const stuck = (name, says, body, settings?) => faulty(name, "deadlock", says, body, settings);
  stuck(
    "a lock that is held across a receive",
    /for the lock on rank 0 of the window `win`, which rank 0 holds/,
    `if (rank === 0) win.lock("exclusive", 0);
    world.barrier();
    if (rank === 0) world.recv(box, 1); else { win.lockAll(); world.send(box, 0); }`,
  );
  stuck("a start before the post", /to expose the window `win`/, "win.start(only(peer)); win.post(only(peer));");
  stuck(
    "a wait before the complete",
    /call complete\(\) before wait\(\)/,
    "win.post(only(peer)); win.start(only(peer)); win.wait(); win.complete();",
  );
  stuck(
    "a post to a rank that never starts",
    /to end its accesses/,
    "if (rank === 0) { win.post(only(1)); win.wait(); }",
  );
  stuck(
    "a test for a rank that never starts",
    /polls for rank 1 to end/,
    "if (rank === 0) { win.post(only(1)); while (!win.test()); }",
  );
  faulty("a fence of one rank", "collective-mismatch", /MPI_Win_fence/, "if (rank === 0) win.fence();");
  faulty("a free of one rank", "collective-mismatch", /MPI_Win_free/, "if (rank === 0) return;");
});
