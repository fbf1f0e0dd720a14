import { expect, test } from "vitest";
import { Script, sceneOf } from "../../../test/viewer/synthetic";
import { realAxis } from "./axis";
import { focusOnCall, openingCall } from "./opening";

function failingAfter(messages) {
  const script = new Script(2);
  for (let i = 0; i < messages; i++) script.message(0, 1, 0);
  script.emit(1, { kind: "exit", failure: { kind: "exception", message: "no", frames: [] } });
  script.emit(0, { kind: "end", reason: "failed", polling: [] });
  const scene = sceneOf(script.soFar());
  const axis = realAxis(scene);
  const call = openingCall(scene, axis, false);
  return { call: scene.history.call(call), focus: focusOnCall(scene, axis, call), axis };
}

test("a long run opens at the failed rank's last call, and a short one whole", () => {
  const { call, focus, axis } = failingAfter(500);
  expect([call.lane, call.index, focus.position]).toEqual([1, 499, call.enterNs]);
  expect(focus.length).toBeLessThan((axis.to - axis.from) / 10);
  expect(failingAfter(5).focus.length).toBeNull();
});
