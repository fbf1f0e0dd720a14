import fc from "fast-check";
import { expect, test } from "vitest";
import { Script, sceneOf } from "../../../test/viewer/synthetic";
import { positionOf, realAxis, timeAt } from "./axis";
import { logicalAxis } from "./logical-axis";

function layOut(bytes) {
  const scene = sceneOf(bytes);
  const axis = logicalAxis(scene, realAxis(scene));
  const spanOf = ({ lane, index }) => [axis.tracks[lane].start[index], axis.tracks[lane].end[index]];
  return { scene, axis, spanOf };
}

const rank = fc.nat(3);
const steps = fc.array(fc.tuple(fc.constantFrom("message", "message", "barrier", "bcast", "print"), rank, rank), {
  maxLength: 25,
});

function play(list, pauseNs = 0) {
  const script = new Script(4);
  for (const [kind, a, b] of list) {
    script.timeNs += pauseNs * a;
    const others = [0, 1, 2, 3].filter((each) => each !== a);
    if (kind === "barrier") script.barrier();
    else if (kind === "print") script.emit(a, { kind: "output", stream: "stdout", text: "hello\n" });
    else if (kind === "message") script.message(a, others[b % 3], 0);
    else {
      // The root leaves early, and a message from it overtakes the broadcast.
      script.arrive(a, a);
      script.leave(a);
      if (b > 0) script.message(a, others[b % 3], 1);
      for (const other of others) {
        script.arrive(other, a);
        script.leave(other);
      }
    }
  }
  return script.finish();
}

test("calls keep their order, arrows point forward, and a barrier is one column", () => {
  const property = fc.property(steps, (list) => {
    const { scene, axis, spanOf } = layOut(play(list));
    const { history } = scene;
    for (const { start, end, exitAt } of axis.tracks) {
      for (const [i, at] of start.entries()) {
        expect(end[i]).toBeGreaterThan(at);
        expect(start[i + 1] ?? exitAt).toBeGreaterThan(end[i]);
      }
    }
    for (const id of history.messages.values.subarray(0, history.messages.length)) {
      const { call, partner } = history.operation(id);
      expect(spanOf(partner.call)[1] - axis.inset).toBeGreaterThan(spanOf(call)[0] + axis.inset);
    }
    for (let id = 0; id < history.collectives.length; id++) {
      const { parts } = history.collective(id);
      const ends = parts.map(({ call }) => spanOf(call)[1]);
      if (parts[0].call.name === "MPI_Barrier") expect(new Set(ends).size).toBe(1);
      else expect(Math.min(...ends)).toBe(ends[0]);
    }
  });
  fc.assert(property, { seed: 2, numRuns: 60 });
});

test("the picture does not depend on how long anything took", () => {
  const property = fc.property(steps, (list) => {
    expect(layOut(play(list, 777_000)).axis.tracks).toEqual(layOut(play(list)).axis.tracks);
  });
  fc.assert(property, { seed: 3, numRuns: 25 });
});

test("at no position has a message arrived that has not been sent", () => {
  const property = fc.property(steps, fc.double({ min: 0, max: 1, noNaN: true }), (list, share) => {
    const { scene, axis } = layOut(play(list));
    const snapshot = scene.model.at((lane) => timeAt(axis, scene.rowOf(lane), share * axis.to));
    for (const id of scene.history.messages.values.subarray(0, scene.history.messages.length)) {
      const send = scene.history.operation(id);
      if (snapshot.isComplete(send.partner)) expect(snapshot.has(send.call)).toBe(true);
    }
  });
  fc.assert(property, { seed: 4, numRuns: 60 });
});

test("a call that never returns reaches the end, and times map to its span and back", () => {
  const script = new Script(2);
  script.message(0, 1, 0);
  script.post(0, 1, 0, true);
  const { scene, axis, spanOf } = layOut(script.soFar());
  expect(spanOf(scene.history.call(2))[1]).toBe(axis.to);
  const recv = scene.history.call(0);
  expect(positionOf(axis, scene.rowOf(1), recv.enterNs)).toBe(spanOf(recv)[0]);
  expect(timeAt(axis, scene.rowOf(1), spanOf(recv)[1])).toBe(recv.leaveNs);
});

test("a region without calls has room for its name", () => {
  const script = new Script(1);
  script.emit(0, { kind: "region", name: "multiply blocks", site: null });
  script.emit(0, { kind: "region-end" });
  const [{ start, end }] = layOut(script.finish()).axis.tracks[0].regions;
  expect(end[0] - start[0]).toBeGreaterThan(6 * "multiply blocks".length);
});
