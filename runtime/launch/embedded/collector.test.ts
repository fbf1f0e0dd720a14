import { expect, test } from "vitest";
import { DEFAULT_SETTINGS } from "../../trace/header";
import { Recorder } from "../../trace/recorder";
import { Ring } from "../../trace/ring";
import { sinkOf } from "../../trace/sink";
import { Collector } from "./collector";

test("an event follows its cause, though that is published after its ring has been emptied", () => {
  const kinds = [];
  const header = { program: "p.ts", digest: "", engine: "embedded", settings: DEFAULT_SETTINGS, sources: {} };
  const sink = sinkOf(({ kind, lane }) => kinds.push(`${kind} ${lane}`));
  const collector = new Collector(header, () => 1000, sink, null);
  const rings = [0, 1].map(() => new Ring(new ArrayBuffer(Ring.BYTE_LENGTH), () => {}));
  // Both have read the clock before the collector, and have then lost their cores.
  const [sender, receiver] = rings.map((ring) => new Recorder(ring, () => 10));
  for (const [lane, ring] of rings.entries()) collector.add(lane, ring);
  rings[1].take = (pool) => {
    Reflect.deleteProperty(rings[1], "take");
    sender.enter("MPI_Send", null, 0);
    receiver.after(sender.timeNs);
    receiver.match(0, 0, 1, 0, sender.timeNs);
    return rings[1].take(pool);
  };
  collector.drain();
  expect(kinds).toEqual(["enter 0", "match 1"]);
});
