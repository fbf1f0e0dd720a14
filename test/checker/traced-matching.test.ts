// A tracer learns a match only from a status, and never whether a send was buffered.
import fc from "fast-check";
import { expect, test } from "vitest";
import { ANY } from "../../runtime/trace/events";
import { amounts, judge } from "./traced-job";

test("receives get the sends that MPI's order gave them, in whatever order they are completed", () => {
  const message = fc.record({
    from: fc.integer({ min: 1, max: 2 }),
    tag: fc.nat(1),
    anySource: fc.boolean(),
    anyTag: fc.boolean(),
    turn: fc.nat(20),
    synchronous: fc.boolean(),
  });
  const pace = fc.constantFrom(1, 5, Number.POSITIVE_INFINITY);
  // The i-th receive takes the i-th message, which is the oldest of its sender that is left.
  const property = fc.property(fc.array(message, { maxLength: 12 }), pace, (messages, pace) => {
    const expected: string[] = [];
    const { pairs, rules, verdict, unchecked } = judge(
      (...ranks) => {
        const sent = [0, 0, 0];
        for (const rank of ranks) rank.init();
        for (const [op, { from, tag, anySource, anyTag, synchronous }] of messages.entries()) {
          ranks[0].recv("MPI_Irecv", anySource ? ANY : from, anyTag ? ANY : tag);
          ranks[from].send("MPI_Send", 0, tag, { mode: synchronous ? "synchronous" : "standard" });
          expected.push(`${from}.${sent[from]++}>0.${op}`);
        }
        for (const [op, { from, tag }] of [...messages.entries()].sort(([, a], [, b]) => a.turn - b.turn)) {
          ranks[0].await(op).got(from, tag, op).complete(op);
        }
        for (const rank of ranks) rank.finalize();
      },
      { ranks: 3, pace },
    );
    expect({ verdict, rules, unchecked }).toEqual({ verdict: "finished", rules: [], unchecked: [] });
    expect(pairs).toEqual(expected.sort());
  });
  fc.assert(property, { seed: 16, numRuns: 300 });
});

test("a receive that is cancelled leaves its message to the next", () => {
  const { pairs, rules } = judge((a, b) => {
    a.init().recv("MPI_Irecv", 1).call("MPI_Cancel").note({ kind: "cancel", op: 0 });
    a.recv("MPI_Recv", 1).got(1).await(0).complete(0, true).finalize();
    b.init().send("MPI_Send", 0).finalize();
  });
  expect({ pairs, rules }).toEqual({ pairs: ["1.0>0.1"], rules: [] });
});

test("one thread may complete another's request", () => {
  const { rules, pairs } = judge((a, b) => {
    a.init().recv("MPI_Irecv", 1).leave().on(1).await(0).got(1).complete(0).leave().on(0).finalize();
    b.init().send("MPI_Send", 0).finalize();
  });
  expect({ pairs, rules }).toEqual({ pairs: ["1.0>0.0"], rules: [] });
});

const receiveFirst = (a, b) => [a.init().recv("MPI_Recv", 1), b.init().recv("MPI_Recv", 0)];
const sendFirst = (a, b) => [a.init().send("MPI_Send", 1), b.init().send("MPI_Send", 0)];
const bcast = { flow: "from-root", root: 0 };

test.each([
  ["both have just begun to receive", receiveFirst, 0, undefined],
  ["both receive", receiveFirst, 500, "stuck"],
  ["both sends may yet be buffered", sendFirst, 500, undefined],
  ["neither send has been buffered", sendFirst, 5000, "stuck"],
  ["a message is on its way", (a, b) => [a.init().recv("MPI_Recv", 1), b.init().send("MPI_Send", 0)], 5000, undefined],
  [
    "an earlier receive has the only message",
    (a, b) => [a.init().recv("MPI_Irecv", 1).recv("MPI_Recv", 1), b.init().send("MPI_Send", 0).call("MPI_Finalize")],
    500,
    "stuck",
  ],
  ["the peer computes", (a, b) => [a.init().recv("MPI_Recv", 1), b.init().leave()], 5000, undefined],
  ["all finalise", (a, b) => [a.init().call("MPI_Finalize"), b.init().call("MPI_Finalize")], 1e9, undefined],
  [
    "a root may leave its broadcast early",
    (a, b) => [a.init().collective("MPI_Bcast", bcast), b.init().recv("MPI_Recv", 0)],
    500,
    undefined,
  ],
])("where %s, the verdict follows", (_, script, quietMs, verdict) => {
  expect(judge(script, { quietMs }).verdict).toBe(verdict);
});

test("a hang is a deadlock, with advice in the program's language", () => {
  expect(judge(receiveFirst).rules).toEqual(["deadlock"]);
  expect(judge(sendFirst).text).toContain("use MPI_Sendrecv, or MPI_Isend with");
  expect(judge(sendFirst, { language: "python" }).text).toContain("use Sendrecv(), or Isend() with");
});

test("a rank need not wait for a member from which it gets nothing", () => {
  const nothing = { send: amounts("INT", 0, 0), recv: amounts("INT", 0, 0) };
  const { rules, unchecked } = judge(
    (a, b) => {
      a.init().collective("MPI_Alltoallv", nothing).send("MPI_Send", 1).finalize();
      b.init().recv("MPI_Recv", 0).got(0).collective("MPI_Alltoallv", nothing).finalize();
    },
    { quietMs: 0 },
  );
  expect({ rules, unchecked }).toEqual({ rules: ["unsafe-buffering"], unchecked: [] });
});

test("the verdict is withheld while a thread that the trace lacks could end the wait", () => {
  const { rules, text } = judge((a, b) => receiveFirst(a.note({ kind: "threads", count: 2 }), b));
  expect(rules).toEqual(["timeout"]);
  expect(text).toContain("other threads of rank 0 could still have called MPI");
});

test("the verdict is withheld while a call that the model lacks could explain the wait", () => {
  const { rules, text, unchecked } = judge((a, b) => {
    a.init().call("MPI_Comm_accept").note({ kind: "unmodelled" });
    b.init().recv("MPI_Recv", 0);
  });
  expect(rules).toEqual(["timeout"]);
  expect(text).toContain("does not model");
  expect(unchecked.join()).toContain("MPI_Comm_accept");
});

test("a message from nowhere stops the judging of messages, and the run says so", () => {
  const { verdict, rules, unchecked } = judge((a, b) => {
    a.init().recv("MPI_Recv", 1, 3).got(1, 3).send("MPI_Send", 1).finalize();
    b.init().finalize();
  });
  expect({ verdict, rules }).toEqual({ verdict: "finished", rules: [] });
  expect(unchecked.join()).toContain("rank 0 receives a message whose send is not in the trace");
});

test("threads that deadlock are found while the main thread sleeps in a join", () => {
  const { rules, text } = judge((...ranks) => {
    for (const rank of ranks) {
      rank
        .init()
        .leave()
        .on(1)
        .recv("MPI_Recv", 1 - rank.rank);
      rank.note({ kind: "threads", count: 2, parked: [rank.rank] });
    }
  });
  expect(rules).toEqual(["deadlock"]);
  expect(text).toContain("threads of ranks 0-1 wait for each other");
});
