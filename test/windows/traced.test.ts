// What only an installed MPI does: it may return from a lock or a start before the epoch has really begun.
import { expect, test } from "vitest";
import { ScriptedWindows, WIN } from "./scripted-windows";

function traced() {
  const job = new ScriptedWindows(3, { language: "c" });
  job.createWindow(32, { locksAtOnce: false, watched: false });
  return job;
}
const rulesOf = (job) => job.faults.map(({ rule }) => rule);

test("exclusive epochs that overlap in the trace do not race", () => {
  const job = traced();
  for (const lane of [1, 2]) job.sync(lane, "lock", { target: 0, exclusive: true });
  for (const lane of [1, 2]) job.access(lane, "put", 0, 0);
  for (const lane of [2, 1]) job.sync(lane, "unlock", { target: 0 });
  expect(rulesOf(job)).toEqual([]);
  expect(job.analysis.limits().join()).toMatch(/Loads and stores in a window cannot be seen/);
});

test.each([
  [[[1], [2]], []],
  [[[1, 2]], ["data-race"]],
])("accesses that are made before the posts %j wait for them", (posts, rules) => {
  const job = traced();
  for (const lane of [2, 1]) {
    job.sync(lane, "start", { group: [0] });
    job.access(lane, "put", 0, 0);
    job.sync(lane, "complete");
  }
  for (const group of posts) {
    job.sync(0, "post", { group });
    job.sync(0, "wait");
  }
  job.sync(0, "lock", { target: 0 });
  job.access(0, "get", 0, 0);
  expect(rulesOf(job)).toEqual(rules);
});

test("ranks that open different files together", () => {
  const job = traced();
  const comm = { kind: "comm", handle: 40, parent: 0, key: "file", members: job.everyone, of: "file" };
  const opened = (lane) => [{ ...comm }, { kind: "file", handle: 40, path: `/out${lane}`, modes: ["rdwr"] }];
  job.collective("MPI_File_open", 0, "all", undefined, opened);
  expect(job.analysis.findings().map(({ rule }) => rule)).toEqual(["collective-mismatch"]);
});

test("a call that returns an error is no fault, and the next one is judged anew", () => {
  const job = traced();
  const unlock = { kind: "window-sync", win: WIN, sync: "unlock", target: 0 };
  job.call(0, "MPI_Win_unlock", WIN, { ...unlock }, { kind: "error", errorClass: "MPI_ERR_RMA_SYNC", message: "" });
  expect(rulesOf(job)).toEqual([]);
  job.access(0, "put", 1, 0);
  job.sync(0, "flush", { target: 1 });
  expect(rulesOf(job)).toEqual(["window-sync"]);
});

test.each([
  ["beyond the window", "put", 8, {}, "invalid-argument"],
  ["before the window", "get", -1, {}, "invalid-argument"],
  ["of more than its target holds", "put", 0, { origin: { type: 6, count: 2 } }, "truncation"],
  ["with an operation that its type lacks", "accumulate", 0, { type: 0, reduction: "MPI_SUM" }, "invalid-argument"],
  ["with a user's operation", "accumulate", 0, { reduction: "a user operation" }, "invalid-argument"],
])("an access %s", (_, what, disp, details, rule) => {
  const job = traced();
  job.fence();
  job.access(0, what, 1, disp, details);
  expect(rulesOf(job)).toEqual([rule]);
});

test("an accumulate of no elements is no fault", () => {
  const job = traced();
  job.fence();
  job.access(0, "accumulate", 1, 0, { count: 0, reduction: "MPI_SUM" });
  expect(rulesOf(job)).toEqual([]);
});
