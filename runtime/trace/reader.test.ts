import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { concatBytes } from "./bytes";
import { DEFAULT_SETTINGS } from "./header";
import { readTrace, TraceReader } from "./reader";
import { TraceError } from "./records";
import { TraceWriter } from "./writer";

const header = {
  program: "/p.ts",
  digest: "d",
  engine: "embedded",
  settings: DEFAULT_SETTINGS,
  startedAtMs: 0,
  sources: { "/p.ts": "// héllo" },
};

function exchange(round: number) {
  const site = { file: "/p.ts", line: 1 + (round % 7), column: 3 };
  const common = { op: round, comm: 0, tag: round, blocking: true, type: 6, count: 1 };
  const preview = Uint8Array.of(round, 1, 2);
  return [
    { kind: "enter", lane: 0, call: "MPI_Send", site, comm: 0 },
    { kind: "send", lane: 0, ...common, dest: 1, mode: "ready", buffered: true, bytes: 4, preview },
    { kind: "leave", lane: 0 },
    { kind: "enter", lane: 1, call: "MPI_Recv", site: null, comm: 0 },
    { kind: "recv", lane: 1, ...common, source: -1 },
    { kind: "await", lane: 1, ops: [round, 5, 9], any: true, poll: false },
    { kind: "match", lane: 1, sendLane: 0, sendOp: round, recvLane: 1, recvOp: round },
    { kind: "complete", lane: 1, op: round, cancelled: false },
    { kind: "tape", lane: 1, tape: "clock", value: round + 0.5, repeat: 3 },
    { kind: "leave", lane: 1 },
  ];
}

const end = { kind: "end", lane: 0, reason: "finished", polling: [] };

function write(events) {
  const pieces: Uint8Array[] = [];
  const writer = new TraceWriter(header, (bytes) => pieces.push(bytes));
  for (const [i, event] of events.entries()) {
    writer.write({ ...event, timeNs: 10 * i });
    if (i % 1000 === 24) writer.flush();
  }
  writer.flush();
  return concatBytes(pieces);
}

function read(bytes: Uint8Array) {
  const events = [];
  const problem = readTrace(bytes, { onHeader() {}, onEvent: ({ timeNs: _, ...event }) => events.push(event) });
  return { events, problem };
}

const small = [...[0, 1, 2, 3].flatMap(exchange), end];

describe("a whole trace", () => {
  test("gives back its events in order, across many turns of the rings", () => {
    const events = [...Array.from({ length: 6000 }, (_, i) => exchange(i)).flat(), end];
    const result = read(write(events));
    expect(result.problem).toBeNull();
    expect(JSON.stringify(result.events.map(Object.entries).map((e) => e.sort()))).toBe(
      JSON.stringify(events.map(Object.entries).map((e) => e.sort())),
    );
  });

  test("holds notes that are longer than a ring", () => {
    const events = [
      { kind: "output", lane: 2, stream: "stdout", text: "é".repeat(700_000) },
      { kind: "input", lane: 0, preview: new Uint8Array(40_000).fill(7) },
      { kind: "await", lane: 1, ops: Array.from({ length: 5000 }, (_, i) => i), any: false, poll: true },
      end,
    ];
    expect(read(write(events))).toEqual({ events, problem: null });
  });

  test("can arrive in pieces of any size", () => {
    const bytes = write(small);
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 300 }), (size) => {
        let count = 0;
        const reader = new TraceReader({ onHeader: (read) => expect(read).toEqual(header), onEvent: () => count++ });
        for (let at = 0; at < bytes.length; at += size) reader.push(bytes.subarray(at, at + size));
        expect([reader.end(), count]).toEqual([null, small.length]);
      }),
      { seed: 1, numRuns: 30 },
    );
  });
});

describe("a bad trace", () => {
  const bytes = write(small);

  test.each([
    ["empty", new Uint8Array(0), /empty/],
    ["foreign", new TextEncoder().encode('{"traceEvents": [1, 2, 3]}'), /not a Rankscope trace/],
    ["newer", bytes.map((byte, at) => (at === 8 ? 99 : byte)), /version 99.*update/],
    ["cut inside its header", bytes.subarray(0, 40), /cut off inside its header/],
  ])("is refused when it is %s", (_, input, message) => {
    expect(() => read(input)).toThrow(message);
  });

  test("gives what came before the cut", () => {
    const { events, problem } = read(bytes.subarray(0, bytes.length - 100));
    expect(problem).toMatch(/cut off/);
    expect(events.slice(0, 25)).toEqual(small.slice(0, 25));
  });

  test("never yields a wrong event after a mutation, and says when one is missing", () => {
    const change = fc.tuple(fc.nat(bytes.length - 1), fc.integer({ min: 1, max: 255 }));
    fc.assert(
      fc.property(fc.array(change, { minLength: 1, maxLength: 4 }), (changes) => {
        const mutated = bytes.slice();
        for (const [at, bits] of changes) mutated[at] ^= bits;
        let result: ReturnType<typeof read>;
        try {
          result = read(mutated);
        } catch (error) {
          expect(error).toBeInstanceOf(TraceError);
          return;
        }
        for (const event of result.events) expect(small).toContainEqual(event);
        if (result.problem === null) expect(result.events).toEqual(small);
      }),
      { seed: 2, numRuns: 500 },
    );
  });
});
