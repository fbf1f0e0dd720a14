// The rules that the TypeScript library enforces by throwing, judged from a tracer's events.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Analysis } from "../../runtime/analysis/analysis";
import { formatFinding } from "../../runtime/analysis/format-finding";
import { basicHandle } from "../../runtime/trace/basic-types";
import { ANY, BAD_HANDLE, NULL_HANDLE, NULL_PEER, WORLD_COMM } from "../../runtime/trace/events";
import { amounts, judge, type TracedRank } from "./traced-job";

const AT = 1 << 20;
const [COLUMN, COPY] = [40, 41];

/** Four INT, `stride` apart. */
function makeColumn(rank: TracedRank, stride = 2): TracedRank {
  const layout = { kind: "strided", count: 4, blockLength: 1, strideBytes: 4 * stride, child: basicHandle("INT") };
  const extent = 12 * stride + 4;
  const bounds = { size: 16, lb: 0, extent, trueLb: 0, trueExtent: extent };
  rank.call("MPI_Type_vector(4, 1, 2, MPI_INT, &column);");
  return rank.note({ kind: "datatype", handle: COLUMN, description: "vector", owned: true, layout, ...bounds });
}
const commit = (rank: TracedRank) => rank.call("MPI_Type_commit").note({ kind: "commit", handle: COLUMN });
const free = (rank: TracedRank, call: string, handle: number) => rank.call(call).note({ kind: "free", handle });
const makeCopy = (rank: TracedRank) =>
  rank
    .collective("MPI_Comm_dup(MPI_COMM_WORLD, &grid->copy);", {})
    .note({ kind: "comm", handle: COPY, parent: WORLD_COMM, key: "0", members: [0] });
const reduce = (rank: TracedRank, reduction: string, type, buffers?: object) =>
  rank.collective("MPI_Allreduce", { reduction, send: amounts(type, 4), recv: amounts(type, 4) }, buffers);

const INVALID: [rule: string, says: string, script: (rank: TracedRank) => unknown][] = [
  ["invalid-argument", "dest is 1, but the only rank of MPI_COMM_WORLD is 0", (r) => r.send("MPI_Send", 1)],
  ["invalid-argument", "dest is MPI_ANY_SOURCE", (r) => r.send("MPI_Send", ANY)],
  ["invalid-argument", "source is -7", (r) => r.recv("MPI_Recv", -7)],
  ["invalid-argument", "the tag is MPI_ANY_TAG", (r) => r.send("MPI_Send", 0, ANY)],
  ["invalid-argument", "the count is -1", (r) => r.recv("MPI_Recv", 0, 0, { count: -1 })],
  ["invalid-argument", "root is 3", (r) => r.collective("MPI_Bcast", { flow: "from-root", root: 3 })],
  ["invalid-argument", "MPI_BAND is not defined for MPI_REAL", (r) => reduce(r, "MPI_BAND", "REAL")],
  ["invalid-argument", "MPI_MAXLOC is not defined for MPI_INT", (r) => reduce(r, "MPI_MAXLOC", "INT")],
  ["invalid-argument", "only for one-sided", (r) => reduce(r, "MPI_REPLACE", "INT")],
  ["invalid-handle", "operation is the null handle", (r) => reduce(r, "MPI_OP_NULL", "INT")],
  ["invalid-handle", "communicator is the null handle", (r) => r.send("MPI_Send", 0, 0, { comm: NULL_HANDLE })],
  ["invalid-handle", "datatype is not a handle", (r) => r.send("MPI_Send", 0, 0, { type: BAD_HANDLE })],
  ["invalid-handle", "MPI_COMM_WORLD is predefined", (r) => free(r, "MPI_Comm_free", WORLD_COMM)],
  ["invalid-handle", "MPI_DOUBLE is predefined", (r) => free(r, "MPI_Type_free", basicHandle("DOUBLE"))],
  [
    "invalid-handle",
    "the datatype `column` is not committed",
    (r) => makeColumn(r).send("MPI_Send", NULL_PEER, 0, { type: COLUMN }),
  ],
  [
    "invalid-handle",
    "the communicator `grid->copy` has been freed",
    (r) => free(makeCopy(r), "MPI_Comm_free", COPY).call("MPI_Comm_rank", COPY),
  ],
  ["invalid-buffer", "send buffer is a null pointer", (r) => r.send("MPI_Send", 0, 0, { address: 0 })],
  [
    "invalid-buffer",
    "pass MPI_IN_PLACE",
    (r) => reduce(r, "MPI_SUM", "INT", { send: { address: AT }, recv: { address: AT } }),
  ],
  [
    "invalid-buffer",
    "may be too small",
    (r) => reduce(r, "MPI_SUM", "INT", { send: { address: AT }, recv: { address: AT + 12 } }),
  ],
  [
    "invalid-buffer",
    "names some bytes more than once",
    (r) => commit(makeColumn(r, 0)).recv("MPI_Recv", 0, 0, { type: COLUMN, address: AT }),
  ],
];

test.each(INVALID)("%s: %s", (rule, says, script) => {
  const ending = (end: (rank: TracedRank) => unknown) => {
    const { rules, text } = judge((rank) => [script(rank.init()), end(rank)], { ranks: 1 });
    return { errors: rules.filter((found) => found !== "resource-leak"), text };
  };
  const refused = ending((rank) => rank.error("MPI_ERR_ARG").die({ kind: "mpi-error", errorClass: "MPI_ERR_ARG" }));
  const crashed = ending((rank) => rank.die({ kind: "signal", signal: "SIGSEGV" }));
  const hung = ending(() => {});
  for (const { errors, text } of [refused, crashed, hung, ending((rank) => rank.finalize())]) {
    expect(errors, text).toEqual([rule]);
    expect(text).toContain(says);
  }
  const handled = ending((rank) => rank.error("MPI_ERR_ARG").finalize());
  expect(handled.errors, handled.text).toEqual([]);
});

const FAULTY: [rule: string, says: string, script: (a: TracedRank, b: TracedRank) => unknown][] = [
  ["lifecycle", "MPI_Send is called before MPI_Init", (a, b) => [a.send("MPI_Send", 1), b.init().recv("MPI_Recv", 0)]],
  [
    "lifecycle",
    "MPI_Barrier is called after MPI_Finalize",
    (...ranks) =>
      ranks.map((r) => r.init().call("MPI_Finalize").collective("MPI_Barrier", {}).die({ kind: "exit", code: 1 })),
  ],
  ["lifecycle", "a second time", (a, b) => [a.init().init(), b.init().finalize()]],
  [
    "lifecycle",
    "rank 0 ends without calling MPI_Finalize",
    (a, b) => [a.init().exit(), b.init().collective("MPI_Barrier", {})],
  ],
  [
    "lifecycle",
    "which MPI_THREAD_FUNNELED does not allow",
    (a, b) => {
      a.call("MPI_Init_thread").note({ kind: "arguments", values: { provided: "MPI_THREAD_FUNNELED" } });
      a.leave().on(1).send("MPI_Send", 1).leave().on(0).finalize();
      b.init().recv("MPI_Recv", 0).got(0).finalize();
    },
  ],
  [
    "truncation",
    "rank 0 sends 3 MPI_INT, but rank 1 has room for 1 MPI_INT",
    (a, b) => {
      a.init().send("MPI_Send", 1, 0, { count: 3 }).call("MPI_Finalize");
      b.init().recv("MPI_Recv", 0).error("MPI_ERR_TRUNCATE").die({ kind: "mpi-error", errorClass: "MPI_ERR_TRUNCATE" });
    },
  ],
  [
    "type-mismatch",
    "sends MPI_DOUBLE where rank 1 receives MPI_INT",
    (a, b) => {
      a.init().send("MPI_Send", 1, 0, { type: "DOUBLE" }).call("MPI_Finalize");
      b.init().recv("MPI_Recv", 0).error("MPI_ERR_TRUNCATE").die({ kind: "mpi-error", errorClass: "MPI_ERR_TRUNCATE" });
    },
  ],
  [
    "collective-mismatch",
    "the amount of data",
    (a, b) => {
      a.init()
        .collective("MPI_Bcast", { flow: "from-root", root: 0, send: amounts("INT", 2) })
        .call("MPI_Finalize");
      b.init().collective("MPI_Bcast", { flow: "from-root", root: 0, recv: amounts("INT", 1) });
      b.error("MPI_ERR_OTHER").die({ kind: "mpi-error", errorClass: "MPI_ERR_OTHER", call: "MPI_Bcast" });
    },
  ],
  [
    "buffer-in-use",
    "the buffer of MPI_Recv overlaps that of a pending MPI_Isend",
    (a, b) => {
      a.init().send("MPI_Isend", 1, 0, { address: AT }).recv("MPI_Recv", 1, 0, { address: AT }).got(1);
      a.await(0).complete(0).finalize();
      b.init().recv("MPI_Recv", 0).got(0).send("MPI_Send", 0).finalize();
    },
  ],
  [
    "buffer-in-use",
    "the buffer `field` of a pending MPI_Isend is changed",
    (a, b) => {
      a.init().send("MPI_Isend(&field[1], 1, MPI_INT, 1, 0, comm, &request);", 1);
      a.await(0).note({ kind: "buffer-conflict", op: 0 }).complete(0).finalize();
      b.init().recv("MPI_Recv", 0).got(0).finalize();
    },
  ],
  [
    "request-leak",
    "the request of MPI_Grequest_start is never completed",
    (a, b) => {
      a.init().call("MPI_Grequest_start").note({ kind: "transfer", what: "unknown", op: 0, comm: 0, blocking: false });
      return [a.finalize(), b.init().finalize()];
    },
  ],
  [
    "resource-leak",
    "call MPI_Group_free on it",
    (a, b) => [
      a
        .init()
        .call("MPI_Comm_group")
        .note({ kind: "group", handle: 50, members: [0, 1] })
        .finalize(),
      b.init().finalize(),
    ],
  ],
  [
    "rank-failed",
    "rank 0 crashed with a segmentation fault (SIGSEGV)",
    (a, b) => {
      a.init()
        .leave()
        .die({ kind: "signal", signal: "SIGSEGV", address: 0, frames: [{ file: "program", line: 1 }] });
      b.init().recv("MPI_Recv", 0).error("MPI_ERR_OTHER").die({ kind: "mpi-error", errorClass: "MPI_ERR_OTHER" });
    },
  ],
];

test.each(FAULTY)("%s: %s", (rule, says, script) => {
  const { rules, text } = judge(script);
  expect(rules, text).toEqual([rule]);
  expect(text).toContain(says);
});

test("a truncation that the program handles takes the message, and is no finding", () => {
  const { text } = judge((a, b) => {
    a.init().send("MPI_Send", 1, 0, { count: 3 }).finalize();
    b.init().recv("MPI_Recv", ANY).error("MPI_ERR_TRUNCATE").finalize();
  });
  expect(text).toBe("");
});

test("buffers that interleave do not overlap", () => {
  const { text } = judge((a, b) => {
    commit(makeColumn(a.init()));
    for (const offset of [0, 4]) a.recv("MPI_Irecv", 1, 0, { type: COLUMN, address: AT + offset });
    a.await(0, 1).got(1, 0, 0).complete(0).got(1, 0, 1).complete(1);
    free(a, "MPI_Type_free", COLUMN).finalize();
    b.init().send("MPI_Send", 0, 0, { count: 4 }).send("MPI_Send", 0, 0, { count: 4 }).finalize();
  });
  expect(text).toBe("");
});

test.each([
  ["double x[4];", "DOUBLE", 4, undefined],
  ["double x[4];", "DOUBLE", 5, "5 MPI_DOUBLE need 40 bytes, but `x` has room for 32"],
  ["double x[4];", "INT", 4, "`x` holds `double`, but its datatype has MPI_INT"],
  ["double x[4];", "BYTE", 32, undefined],
  ["char x[32];", "DOUBLE", 4, undefined],
] as const)("a buffer declared as %s is given %s × %i", (declaration, type, count, says) => {
  const { rules, text } = judge((...ranks) => {
    for (const rank of ranks) {
      const side = rank.rank === 0 ? "send" : "recv";
      rank.call(`int main() { ${declaration} MPI_Init(0, 0);`);
      rank
        .collective("MPI_Bcast(x, n, t, 0, comm);", { flow: "from-root", root: 0, [side]: amounts(type, count) })
        .finalize();
    }
  });
  expect(rules, text).toEqual(says ? ["invalid-buffer"] : []);
  expect(text).toContain(says ?? "");
});

test.each([
  ["MPI_Bcast(x, n, t, 0, comm);", { flow: "from-root", root: 0 }, "risky-usage"],
  ["MPI_Allreduce(x, y, n, t, op, comm);", { flow: "all", reduction: "MPI_SUM" }, "invalid-buffer"],
])("memory behind an int pointer is given as FLOAT to %s", (call, details, rule) => {
  const { rules, text } = judge((...ranks) => {
    for (const rank of ranks) {
      const sides = rank.rank === 0 || "reduction" in details ? ["send"] : [];
      if (rank.rank > 0 || "reduction" in details) sides.push("recv");
      rank.call("int main() { int *x = malloc(16); MPI_Init(0, 0);");
      const data = Object.fromEntries(sides.map((side) => [side, amounts("FLOAT", 4)]));
      rank.collective(call, { ...details, ...data }).finalize();
    }
  });
  expect(rules, text).toEqual([rule]);
});

test("a send that is cancelled and freed may never have left, and the run says so", () => {
  const { rules, unchecked } = judge((a, b) => {
    a.init().send("MPI_Isend", 1).call("MPI_Cancel").note({ kind: "cancel", op: 0 });
    a.call("MPI_Request_free").note({ kind: "abandoned", op: 0 }).finalize();
    b.init().finalize();
  });
  expect(rules).toEqual([]);
  expect(unchecked.join()).toContain("cancelled and then freed");
});

test.each([
  ["c", "MPI_Recv(&x, 1, MPI_INT, rank - 1, 0, comm, &status);", "source, `rank - 1`, is negative"],
  ["fortran", "call MPI_Recv(x, 1, MPI_INTEGER, -1, 0, comm, status, ierr)", "source, `-1`, is negative"],
  ["python", "comm.Recv(x, tag=0, source=rank-1)  # MPI_Recv", "this library takes it for MPI.PROC_NULL"],
  ["c", "MPI_Recv(&x, n - 1, MPI_INT, left, 0, comm, &status);", undefined],
  ["c", "MPI_Recv(&x, 1, MPI_INT, rank ? rank - 1 : MPI_PROC_NULL, 0, comm, &status);", undefined],
] as const)("in %s, the null source of %s", (language, code, says) => {
  const { rules, text } = judge((rank) => rank.init().recv(code, NULL_PEER).finalize(), { ranks: 1, language });
  expect(rules, text).toEqual(says ? ["invalid-argument"] : []);
  expect(text).toContain(says ?? "");
});

test("a crash inside MPI_Finalize gives way to the request that was left open", () => {
  const { rules } = judge((a, b) => {
    a.init().recv("MPI_Irecv", 1).call("MPI_Finalize").die({ kind: "signal", signal: "SIGABRT" });
    b.init().call("MPI_Finalize");
  });
  expect(rules).toEqual(["request-leak"]);
});

test("a sanitizer's report is not called an exception", () => {
  const failure = { kind: "exception", message: "AddressSanitizer: heap-buffer-overflow" };
  const { text } = judge((rank) => rank.init().leave().die(failure), { ranks: 1 });
  expect(text).toContain("rank 0 stopped with AddressSanitizer: heap-buffer-overflow");
  expect(text).not.toContain("exception");
});

test("after any damaged event of a traced program, the findings so far can still be shown", () => {
  const runs = [
    ...FAULTY.map(([, , script]) => judge(script)),
    ...INVALID.map(([, , script]) => judge((rank) => [script(rank.init()), rank.finalize()], { ranks: 1 })),
  ];
  const junk = fc.constantFrom<unknown>(-1, -40, 0, 1, 65537, 1e300, 0.5, null, "x", [], [-1], {});
  const property = fc.property(fc.nat(runs.length - 1), fc.nat(), fc.nat(), junk, (run, at, field, value) => {
    const { header, events } = runs[run];
    const damaged = events[at % events.length];
    const keys = Object.keys(damaged).filter((key) => !["kind", "timeNs", "preview", "site", "call"].includes(key));
    const analysis = new Analysis(header, { history: true });
    try {
      for (const event of events)
        analysis.apply(event === damaged ? { ...event, [keys[field % keys.length]]: value } : event);
    } catch (error) {
      expect(error).toBeInstanceOf(Error);
    }
    for (const finding of analysis.findings()) expect(formatFinding(finding)).toContain(finding.rule);
  });
  fc.assert(property, { seed: 13, numRuns: 1500 });
});
