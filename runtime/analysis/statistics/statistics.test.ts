import { expect, test } from "vitest";
import { ScriptedJob } from "../../../test/checker/scripted-job";
import { Analysis } from "../analysis";
import { formatStatistics } from "./format-statistics";
import { statisticsOf } from "./statistics";

/** Rank 1 waits 1000 ns for rank 0, then 500 ns for rank 2 to receive; ranks 0 and 2 then wait for it in a reduction. */
function statistics() {
  const analysis = new Analysis(ScriptedJob.header(3), { history: true });
  const job = new ScriptedJob(3, (event) => analysis.apply(event));
  const at = (timeNs: number) => Object.assign(job, { timeNs: timeNs - 1 });
  const recv = at(100).recv(1, 0);
  job.match(0, at(1100).send(0, 1), 1, recv);
  job.leave(0);
  job.leave(1);
  const send = at(2000).send(1, 2, false);
  job.match(1, send, 2, at(2500).recv(2, 1));
  job.leave(1);
  job.leave(2);
  at(3000).allreduce(0);
  at(3700).allreduce(2);
  at(4000).allreduce(1);
  for (const lane of [0, 1, 2]) job.leave(lane);
  at(5000).finish();
  return statisticsOf(analysis.model);
}

test("waits are laid to the late party's kind, rank and line", () => {
  const { waits, ranks, byLine } = statistics();
  expect(waits).toEqual({ lateSenderNs: 1000, lateReceiverNs: 500, collectiveNs: 1300 });
  expect(ranks.map((rank) => rank.collectiveNs)).toEqual([1000, 0, 300]);
  expect(byLine.map(({ site, count, bytes }) => [site?.line, count, bytes])).toEqual([
    [3, 3, 12],
    [2, 2, 0],
    [1, 2, 8],
  ]);
});

test("the critical path crosses to the late rank at each wait", () => {
  const { criticalPath, durationNs } = statistics();
  expect(criticalPath.segments).toEqual([
    { lane: 2, fromNs: 0, toNs: 2500 },
    { lane: 1, fromNs: 2500, toNs: 4000 },
    { lane: 2, fromNs: 4000, toNs: 5002 },
  ]);
  expect(criticalPath.lengthNs).toBe(durationNs);
});

test("the text gives the matrix and the waits", () => {
  const text = formatStatistics(statistics());
  expect(text).toContain("late sender 1.00 µs, late receiver 500 ns, in collectives 1.30 µs");
  expect(text).toMatch(/from 1 +- +- +1 \(4 B\)/);
});

test("a trace with no events has statistics too", () => {
  const { model } = new Analysis(ScriptedJob.header(2), { history: true });
  expect(formatStatistics(statisticsOf(model))).toContain("2 ranks ran for 0 ns: 0 calls");
});
