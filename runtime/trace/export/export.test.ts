import { describe, expect, test } from "vitest";
import { Script, stencil } from "../../../test/viewer/synthetic";
import { readTrace } from "../reader";
import { jsonLinesExporter } from "./json-lines";
import { PerfettoExporter } from "./perfetto";

function exported(bytes, create) {
  let text = "";
  const exporter = create((piece) => {
    text += piece;
  });
  readTrace(bytes, exporter);
  exporter.finish();
  return text;
}

const perfetto = (bytes) => JSON.parse(exported(bytes, (write) => new PerfettoExporter(write))).traceEvents;
const nsOf = ({ ts, dur = 0 }) => [Math.round(ts * 1000), Math.round((ts + dur) * 1000)];

describe("Perfetto's JSON", () => {
  test("a flow runs forward, from the send to the end of a receive that waited", () => {
    const script = new Script(2);
    script.message(0, 1, 7);
    const events = perfetto(script.finish());
    const slice = (name) => events.find((event) => event.name === name);
    const [start, finish] = ["s", "f"].map((ph) => events.find((event) => event.ph === ph));

    expect(slice("MPI_Recv").ts).toBeLessThan(slice("MPI_Send").ts);
    expect(start).toMatchObject({ tid: 1, ts: slice("sent").ts, id: finish.id, cat: finish.cat, name: finish.name });
    expect(finish).toMatchObject({ tid: 2, ts: slice("received").ts, bp: "e" });
    expect(finish.ts).toBeGreaterThan(start.ts);
    expect(nsOf(slice("received"))[1]).toBe(nsOf(slice("MPI_Recv"))[1]);
    expect(slice("MPI_Send").args).toEqual({ site: "/made/up.ts:1:1", dest: 1, sendTag: 7, bytes: 16 });
    expect(events.filter(({ name }) => name === "thread_name").map(({ args }) => args.name)).toEqual([
      "Rank 0",
      "Rank 1",
    ]);
  });

  test("slices nest, and every message has one flow", () => {
    const events = perfetto(stencil(3, 5000).finish());
    for (let tid = 1; tid <= 9; tid++) {
      const spans = events.filter((event) => event.ph === "X" && event.tid === tid).map(nsOf);
      const open = [];
      for (const [start, end] of spans.sort((a, b) => a[0] - b[0] || b[1] - a[1])) {
        while (open.at(-1) <= start) open.pop();
        expect(end).toBeLessThanOrEqual(open.at(-1) ?? end);
        open.push(end);
      }
    }
    const ids = (ph) => events.filter((event) => event.ph === ph).map(({ id }) => id);
    expect(new Set(ids("s")).size).toBe(events.filter(({ name }) => name === "MPI_Send").length);
    expect(ids("f")).toEqual(ids("s"));
  });

  test("epochs are slices, and an access flows to its target's windows", () => {
    const script = new Script(2);
    const call = (name, note) => [script.enter(0, name), script.emit(0, note), script.leave(0)];
    call("MPI_Win_create", { kind: "comm", of: "window", handle: 40, parent: 0, key: "0", members: [1, 0] });
    call("MPI_Win_lock", { kind: "window-sync", win: 40, sync: "lock", target: 0, exclusive: true });
    call("MPI_Put", { kind: "transfer", what: "put", op: 0, comm: 40, blocking: true, peer: 0, disp: 3, bytes: 8 });
    call("MPI_Win_flush", { kind: "window-sync", win: 40, sync: "flush", target: 0 });
    call("MPI_Win_unlock", { kind: "window-sync", win: 40, sync: "unlock", target: 0 });
    const events = perfetto(script.finish());
    const [begin, end, flowEnd] = ["b", "e", "f"].map((ph) => events.find((event) => event.ph === ph));
    const endOf = (name) => nsOf(events.find((event) => event.name === name))[1];

    expect(begin.name).toBe("Rank 0: exclusive lock on rank 0");
    expect([nsOf(begin)[0], nsOf(end)[0]]).toEqual([endOf("MPI_Win_lock"), endOf("MPI_Win_unlock")]);
    expect(events.find(({ name }) => name === "MPI_Put").args).toMatchObject({ target: 0, disp: 3, bytes: 8 });
    expect(events.find(({ ph, tid }) => ph === "M" && tid === flowEnd.tid).args.name).toBe("Rank 1 / windows");
  });

  test("a call from a callback lies inside the call that made it", () => {
    const script = new Script(1);
    script.arrive(0);
    script.enter(0, "MPI_Comm_rank");
    script.leave(0);
    script.leave(0);
    const [inner, outer] = perfetto(script.finish()).filter(({ ph }) => ph === "X");
    expect([inner.name, outer.name]).toEqual(["MPI_Comm_rank", "MPI_Barrier"]);
    expect(nsOf(outer)[1]).toBeGreaterThan(nsOf(inner)[1]);
  });

  test("a trace that is cut off still gives whole JSON, with its open calls and regions", () => {
    const script = new Script(2);
    script.emit(0, { kind: "region", name: 'a "region"', site: null });
    script.post(0, 1, 0, true);
    const slices = perfetto(script.soFar()).filter(({ ph }) => ph === "X");
    expect(slices).toMatchObject([{ name: "MPI_Recv", args: { unfinished: true } }, { name: 'a "region"' }]);
  });
});

test("JSON Lines has the header and then every event, with previews in hexadecimal", () => {
  const script = new Script(2);
  script.message(1, 0, 7);
  const lines = exported(script.finish(), jsonLinesExporter).trimEnd().split("\n");
  const [header, ...events] = lines.map((line) => JSON.parse(line));
  expect(header).toMatchObject({ kind: "header", version: 1, settings: { ranks: 2 } });
  expect(events).toHaveLength(script.eventCount);
  expect(events.find(({ kind }) => kind === "send")).toMatchObject({
    rank: 1,
    thread: 0,
    tag: 7,
    preview: "000000000000f83f0000000000000440",
  });
});
