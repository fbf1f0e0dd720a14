import { expect, test } from "vitest";
import { Script, sceneOf } from "../../../test/viewer/synthetic";
import { Matches, NO_FILTER } from "../filter";
import { realAxis } from "./axis";
import { ShownRows } from "./frame";
import { laterRunOf } from "./later-run";
import { logicalAxis } from "./logical-axis";

function run(steps) {
  const script = new Script(2);
  steps(script);
  const scene = sceneOf(script.soFar());
  return new ShownRows(scene, logicalAxis(scene, realAxis(scene)), new Matches(scene, NO_FILTER));
}

const exchange = (times) => (script) => {
  for (let i = 0; i < times; i++) script.message(i % 2, 1 - (i % 2), 0);
};
const earlier = run(exchange(4));
const laterOf = (present) => laterRunOf(present, earlier.scene, earlier.axis);

test("the calls that are not yet repeated follow the present, and an open call is among them", () => {
  const present = run((script) => {
    exchange(1)(script);
    script.post(0, 1, 0, true);
  });
  const { repeated, shift } = laterOf(present);
  expect(repeated).toEqual([1, 1]);
  for (const { start } of earlier.axis.tracks) expect(start[1] + shift).toBeGreaterThan(present.axis.to);
});

test("nothing is left once the run has caught up, or has made another call", () => {
  expect(laterOf(run(exchange(3)))).not.toBeNull();
  expect(laterOf(run(exchange(4)))).toBeNull();
  expect(laterOf(run((script) => script.barrier()))).toBeNull();
});
