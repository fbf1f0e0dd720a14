import fc from "fast-check";
import { expect, test } from "vitest";
import { Analysis } from "../../runtime/analysis/analysis";
import { formatFinding } from "../../runtime/analysis/format-finding";
import { communicatorName, neighboursOf } from "../../runtime/analysis/model/communicators";
import { formatPayload, typeMapOf } from "../../runtime/analysis/model/datatypes";
import type { Snapshot } from "../../runtime/analysis/model/snapshot";
import { describeOperation, describeWait, waitOf } from "../../runtime/analysis/model/waits";
import { statisticsOf } from "../../runtime/analysis/statistics/statistics";
import { generate } from "./generator";
import { analyse, runBody } from "./harness";

function outline(snapshot: Snapshot) {
  const ids = (operations: { id: number }[]) => operations.map(({ id }) => id);
  return {
    lanes: snapshot.lanes.map(({ lane, status, call }) => {
      const { unexpected, posted, matched } = snapshot.queuesOf(lane);
      const open = ids([...unexpected, ...posted, ...matched]);
      return { status, call: call?.id, requests: ids(snapshot.requestsOf(lane)), open: open.sort() };
    }),
    collectives: snapshot.collectives().map(({ collective, missing }) => [collective.id, missing]),
  };
}

test("the history shows every moment as the live model did", async () => {
  let compared = 0;
  for (let seed = 0; seed < 6; seed++) {
    const { ranks, body } = generate(seed);
    const run = await runBody(body, { ranks });
    const { model } = analyse(run);
    const live = new Analysis(run.header, { history: false });
    const times = new Array(ranks).fill(-1);
    for (const event of run.events) {
      live.apply(event);
      times[event.lane] = event.timeNs;
      if (event.kind !== "leave") continue;
      const now = live.model.now();
      // A cut counts a message as matched once both ends are in it, a little before the engine says so.
      const past = model.at((lane) => times[lane]);
      const isInFlight = past.operations.some((op) => past.isMatched(op) && op.matchedNs >= event.timeNs);
      const isMidway = now.operations.some((op) => !op.partner && past.isMatched(model.history!.operation(op.id)));
      const isOpening = now.lanes.some(
        ({ call }) => call && call.started.length < model.history!.call(call.id).started.length,
      );
      if (isInFlight || isMidway || isOpening) continue;
      expect(outline(past)).toEqual(outline(now));
      compared++;
    }
  }
  expect(compared).toBeGreaterThan(100);
});

test("a stuck job shows its grid, datatype, payloads and waits", async () => {
  const run = await runBody(
    `const grid = world.createCart([2, 2], [true, false])!;
    const column = MPI.DOUBLE.vector(3, 1, 2).commit();
    if (rank === 0) {
      grid.isend({ data: Float64Array.of(1.5, 0, 2.5, 0, 3.5), type: column, count: 1 }, 1, 7);
      world.isendValue({ to: "you" }, 1);
      world.isend(Int32Array.from({ length: 99 }, (_, i) => i), 1);
    }
    if (rank === 1) world.recv(ints(), ANY, 9);
    grid.barrier();`,
    { ranks: 4 },
  );
  const now = analyse(run).model.now();
  const [strided, value, long] = now.queuesOf(1).unexpected;
  expect(describeOperation(strided)).toBe("1 × vector(3, 1, 2) of DOUBLE to rank 1, tag 7, on grid");
  expect(formatPayload(strided)).toBe("[1.5, 2.5, 3.5]");
  expect(formatPayload(value)).toContain("you");
  expect(formatPayload(long)).toMatch(/^\[0, 1, .*, 15, …\]$/);
  expect(typeMapOf(strided.type!, 2).map(({ byteOffset }) => byteOffset)).toEqual([0, 16]);
  expect(now.communicators().map((comm) => communicatorName(comm))).toEqual(["COMM_WORLD", "grid"]);
  expect(neighboursOf(strided.comm.views.get(1)!).sources).toEqual([3, 3, 0, -2]);
  expect(now.collectives().map(({ missing }) => missing)).toEqual([[1]]);
  expect([0, 1].map((lane) => describeWait(waitOf(now, lane)!))).toEqual(["rank 1", "any rank"]);
});

test("the past of a call holds only what MPI guarantees", async () => {
  const body = `world.bcast(ints(), 0); if (rank === 1) world.send(ints(), 2); if (rank === 2) world.recv(ints());`;
  const { model } = analyse(await runBody(body, { ranks: 4, buffering: "none" }));
  const history = model.history!;
  const past = model.pastOf(2, history.call(history.callsOf(2)[1]).leaveNs);
  expect([0, 1, 2, 3].map((lane) => history.callCountAt(lane, past(lane)))).toEqual([1, 2, 2, 0]);
});

test("findings carry their pictures", async () => {
  const pictureOf = async (body: string) => {
    const analysis = analyse(await runBody(body, { ranks: 3 }));
    return analysis.detailOf(analysis.findings()[0]).picture;
  };
  expect(await pictureOf("world.recv(ints(), rank === 0 ? 1 : 0);")).toMatchObject({
    cycle: [0, 1],
    nodes: [{ waitsFor: [1] }, { waitsFor: [0], atFault: true }, { waitsFor: [0], atFault: false }],
  });
  expect(await pictureOf("world.barrier(); if (rank < 2) world.bcast(ints(), 0);")).toMatchObject({
    differsAt: 1,
    rows: ["MPI_Bcast", "MPI_Bcast", "MPI_Finalize"].map((name) => ({
      entries: [{ call: { name: "MPI_Barrier" } }, { call: { name } }],
    })),
  });
});

test("a trace with no end still shows a deadlock, and one that timed out says where each rank was", async () => {
  const { header, events } = await runBody("if (rank < 2) world.recv(ints(), other, 0); else world.barrier();", {
    ranks: 3,
  });
  const cutOff = events.filter(({ kind }) => kind !== "end");
  expect(analyse({ header, events: cutOff }).findings()).toMatchObject([{ rule: "deadlock" }]);

  const end = { kind: "end", reason: "timeout", polling: [], lane: 0, timeNs: events.at(-1)!.timeNs } as const;
  const computing = cutOff.filter(({ kind, lane }) => lane !== 1 || kind === "start");
  const [finding] = analyse({ header, events: [...computing, end] }).findings();
  expect(finding.message).toBe("the time ran out with rank 1 still running");
  expect(finding.sites.map(({ label }) => label)).toEqual([
    "in MPI_Recv, waiting for rank 1",
    "in MPI_Barrier, waiting for ranks 0-1",
  ]);
});

test("after any damaged event, what came before can still be shown", async () => {
  const { ranks, body } = generate(3, "wrong-count");
  const prologue = "const type = MPI.INT.vector(2, 1, 2).commit(); world.bcast({ data: ints(3), type }, 0);\n";
  const { header, events } = await runBody(prologue + body, { ranks });
  const junk = fc.constantFrom<unknown>(-1, -7, 0, 1, 3, 65537, 2 ** 31, 1e300, 0.5, null, "x", [], [-1], [1e9], {});
  const property = fc.property(fc.nat(events.length - 1), fc.nat(), junk, (index, field, value) => {
    const keys = Object.keys(events[index]).filter(
      (key) => !["kind", "timeNs", "preview", "site", "call"].includes(key),
    );
    const analysis = new Analysis(header, { history: true });
    try {
      for (const [i, event] of events.entries()) {
        analysis.apply(i === index ? { ...event, [keys[field % keys.length]]: value } : event);
      }
    } catch (error) {
      expect(error).toBeInstanceOf(Error);
    }
    const { model } = analysis;
    for (const finding of analysis.findings()) formatFinding(finding);
    for (const snapshot of [model.now(), model.at(model.timeNs)]) snapshot.collectives();
    expect(statisticsOf(model).calls).toBe(model.history!.calls.length);
  });
  fc.assert(property, { seed: 6, numRuns: 300 });
});
