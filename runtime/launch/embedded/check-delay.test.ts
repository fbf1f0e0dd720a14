// Through the collector, with real records and a clock that the test sets.
import { expect, test } from "vitest";
import { DEFAULT_SETTINGS } from "../../trace/header";
import { Recorder } from "../../trace/recorder";
import { Ring } from "../../trace/ring";
import { sinkOf } from "../../trace/sink";
import { OutputEncoder } from "../../trace-files/output-notes";
import { Collector } from "./collector";

function job() {
  let nowNs = 1;
  const kinds = [];
  const header = {
    program: "",
    digest: "",
    engine: "embedded",
    settings: DEFAULT_SETTINGS,
    startedAtMs: 0,
    sources: {},
  };
  const collector = new Collector(
    header,
    () => nowNs,
    sinkOf(({ kind }) => kinds.push(kind)),
    null,
  );
  const ring = new Ring(new ArrayBuffer(Ring.BYTE_LENGTH), () => {});
  const recorder = new Recorder(ring, () => nowNs);
  collector.add(0, ring);
  const look = (afterMs) => {
    nowNs += afterMs * 1e6;
    collector.drain(true);
  };
  const burst = () => recorder.note({ kind: "name", handle: 0, name: "x".repeat(200_000) });
  return { kinds, recorder, look, burst };
}

test("a burst is checked when it is over", () => {
  const { kinds, look, burst } = job();
  burst();
  look(1);
  expect(kinds).toEqual([]);
  look(40);
  expect(kinds).toEqual(["name"]);
});

test("output in a burst is passed on at the next look", () => {
  const { kinds, recorder, look, burst } = job();
  burst();
  for (const note of new OutputEncoder("stdout").notesOf("50% done\n")) recorder.note(note);
  look(1);
  expect(kinds).toEqual(["name", "output"]);
});

test.each([
  ["a second", 20, 50, 50],
  // The ring adds some padding to each 200,000 bytes.
  ["16 MiB", 1, 75, 84],
])("a burst that does not end is checked after %s", (_, stepMs, least, most) => {
  const { kinds, look, burst } = job();
  let step = 0;
  for (; kinds.length === 0 && step < 200; step++) {
    burst();
    look(stepMs);
  }
  expect(step).toBeGreaterThanOrEqual(least);
  expect(step).toBeLessThanOrEqual(most);
});
