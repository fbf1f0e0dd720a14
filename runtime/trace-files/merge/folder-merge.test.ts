import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, expect, test } from "vitest";
import { concatBytes } from "../../trace/bytes";
import { ANY, type TraceEvent } from "../../trace/events";
import { DEFAULT_SETTINGS } from "../../trace/header";
import { flipTag } from "../../trace/rank-notes";
import { readTrace } from "../../trace/reader";
import { TraceWriter } from "../../trace/writer";
import { tracePieces } from "../trace-pieces";
import { rankFilePath } from "./rank-file";

const root = mkdtempSync(join(tmpdir(), "rankscope-merge-"));
afterAll(() => rmSync(root, { recursive: true }));

const enter = (call: string) => ({ kind: "enter", call, site: null, comm: 0 });
const leave = { kind: "leave" };
const exit = { kind: "exit" };
const waiting = (state = "briefly") => ({ kind: "waiting", state });
const message = { comm: 0, type: 0, count: 0, bytes: 0, preview: new Uint8Array(0), mode: "standard" };
const send = (op: number, dest: number, tag: number, buffered = true) => [
  enter("MPI_Send"),
  { ...message, kind: "send", op, dest, tag, blocking: true, buffered },
];
const recv = (op: number, source: number, tag: number, blocking = true) => [
  enter(blocking ? "MPI_Recv" : "MPI_Irecv"),
  { ...message, kind: "recv", op, source, tag, blocking },
];
const got = (recvOp: number, sendLane: number, tag: number) => ({
  kind: "match",
  recvOp,
  sendLane,
  sendOp: flipTag(tag),
});
const collective = (call: string, flow: string, root?: number) => [
  enter(call),
  { kind: "collective", op: 50, comm: 0, blocking: true, flow, root, bytes: 0 },
];

/** Each rank's events come a microsecond apart, on a clock that starts at its skew. */
function folderOf(ranks: object[][], skewsNs: number[] = []): string {
  const folder = mkdtempSync(join(root, "job-"));
  ranks.forEach((events, lane) => {
    const pieces: Uint8Array[] = [];
    const settings = { ...DEFAULT_SETTINGS, ranks: ranks.length };
    const header = { program: "p", digest: "", engine: "test", settings, startedAtMs: 1, sources: {}, onlyRank: lane };
    const writer = new TraceWriter(header, (bytes) => pieces.push(bytes));
    events.forEach((event, i) => {
      writer.write({ ...event, lane, recvLane: lane, timeNs: (skewsNs[lane] ?? 0) + 1000 * (i + 1) } as TraceEvent);
    });
    writer.flush();
    writeFileSync(rankFilePath(folder, lane), concatBytes(pieces));
  });
  return folder;
}

function merged(ranks: object[][], skewsNs?: number[]) {
  const events = [];
  const bytes = concatBytes([...tracePieces(folderOf(ranks, skewsNs))]);
  readTrace(bytes, { onHeader: () => {}, onEvent: (event) => events.push(event) });
  const pairs = events
    .filter(({ kind }) => kind === "match")
    .map((m) => `${m.sendLane}.${m.sendOp}>${m.recvLane}.${m.recvOp}`);
  return { events, pairs, end: events.find(({ kind }) => kind === "end")?.reason };
}

test("pairs each receive with its send, and no effect comes before its cause, whatever the clocks say", () => {
  const rank = fc.integer({ min: 0, max: 3 });
  const transfers = fc.array(fc.record({ from: rank, to: rank, tag: fc.nat(2), buffered: fc.boolean() }), {
    maxLength: 30,
  });
  const skews = fc.array(fc.nat(100_000), { minLength: 4, maxLength: 4 });
  const property = fc.property(transfers, skews, (list, skewsNs) => {
    const ranks: object[][] = [[], [], [], []];
    list.forEach(({ from, to, tag, buffered }, i) => {
      ranks[from].push(...send(2 * i, to, tag, buffered || from === to), leave);
      ranks[to].push(...recv(2 * i + 1, ANY, ANY), got(2 * i + 1, from, tag), leave);
    });
    const { events, pairs, end } = merged(
      ranks.map((events) => [...events, ...collective("MPI_Barrier", "all"), leave, exit]),
      skewsNs,
    );
    expect(end).toBe("finished");
    expect(pairs.sort()).toEqual(list.map(({ from, to }, i) => `${from}.${2 * i}>${to}.${2 * i + 1}`).sort());
    for (const match of events.filter(({ kind }) => kind === "match")) {
      const sent = events.find(({ kind, op }) => kind === "send" && op === match.sendOp);
      const left = events.slice(events.indexOf(sent)).find(({ kind, lane }) => kind === "leave" && lane === sent.lane);
      expect(match.timeNs).toBeGreaterThan(sent.timeNs);
      if (!sent.buffered) expect(left.timeNs).toBeGreaterThan(match.timeNs);
    }
    const afterBarrier = events.slice(events.findLastIndex(({ kind }) => kind === "collective"));
    expect(afterBarrier.filter(({ kind }) => kind === "leave")).toHaveLength(4);
  });
  fc.assert(property, { seed: 8, numRuns: 40 });
});

test("a clock that is behind is moved, so that the rank's later intervals keep their lengths", () => {
  const { events } = merged(
    [
      [...send(0, 1, 0), leave, exit],
      [...recv(0, 0, 0), got(0, 0, 0), leave, exit],
    ],
    [1e6, 0],
  );
  const [left, exited] = events.filter(({ kind, lane }) => lane === 1 && (kind === "leave" || kind === "exit"));
  expect(left.timeNs).toBeGreaterThan(1e6);
  expect(exited.timeNs - left.timeNs).toBeCloseTo(1000, -1);
});

test("a receive that is never completed still takes its message", () => {
  const sender = [...send(0, 1, 4), leave, ...send(1, 1, 5), leave, ...send(2, 1, 5), leave, exit];
  expect(merged([sender, [...recv(7, 0, 5, false), leave, ...recv(8, ANY, ANY, false), leave, exit]]).pairs).toEqual([
    "0.1>1.7",
    "0.0>1.8",
  ]);
});

const bcast = collective("MPI_Bcast", "from-root", 0);
const lateMember = (state: string) => [
  [...bcast, leave, exit],
  [...bcast, waiting(state)],
  [...recv(0, 1, 0), waiting(state)],
];

test.each([
  [
    "both receive",
    [
      [...recv(0, 1, 0), waiting()],
      [...recv(0, 0, 0), waiting()],
    ],
    "stuck",
  ],
  ["the peer has finished", [[...send(0, 1, 0, false), waiting()], [exit]], "stuck"],
  ["a call may still start more", [[...recv(0, 1, 0), waiting()], recv(0, 0, 0)], undefined],
  ["the peer computes", [[...recv(0, 1, 0), waiting("long")], [{ kind: "start" }]], undefined],
  [
    "a message is on its way",
    [
      [...recv(0, 1, 0), waiting("long")],
      [...send(0, 0, 0, false), waiting("long")],
    ],
    undefined,
  ],
  [
    "the tags differ",
    [
      [...recv(0, 1, 1), waiting()],
      [...send(0, 0, 2, false), waiting()],
    ],
    "stuck",
  ],
  [
    "all are in a collective",
    [
      [...bcast, waiting("long")],
      [...bcast, waiting("long")],
    ],
    undefined,
  ],
  [
    "the calls differ",
    [
      [...bcast, waiting()],
      [...collective("MPI_Barrier", "all"), waiting()],
    ],
    "stuck",
  ],
  ["a broadcast may get by a member that is missing", lateMember("briefly"), undefined],
  ["a broadcast has not got by a member that is missing", lateMember("long"), "stuck"],
  ["a rank has failed", [[{ kind: "exit", failure: { kind: "abort", code: 3, frames: [] } }], []], "failed"],
])("where %s, the end is %s", (_, ranks, reason) => {
  expect(merged(ranks).end).toBe(reason);
});

test("what lacks its cause is left out, but for the output", () => {
  const output = { kind: "output", stream: "stdout", text: "kept" };
  const { events } = merged([[], [...recv(0, 0, 0), got(0, 0, 0), leave, output, ...recv(1, 0, 0), waiting()]]);
  expect(events.map(({ kind }) => kind)).toEqual(["enter", "recv", "output"]);
});

test("a rank's file that is missing or damaged is named", () => {
  const folder = folderOf([[exit], [exit]]);
  rmSync(rankFilePath(folder, 1));
  expect(() => [...tracePieces(folder)]).toThrow("it has no rank-1.mpitrace");
  writeFileSync(rankFilePath(folder, 1), "some other kind of file");
  expect(() => [...tracePieces(folder)]).toThrow(/rank-1.mpitrace: this is not a Rankscope trace/);
});
