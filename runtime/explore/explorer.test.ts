// The explorer against slower searches that are plainly complete, on seeded random programs.
import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { scratch } from "../../test/cli/scratch";
import { check } from "../test-runner/testing";
import { LaterOptions } from "./later-options";

const { program } = scratch();
const RANKS = 4;
const WILD = -1;

/** Every way in which the scripts can end, by trying each single step in each order. */
function bruteForce(scripts, buffered) {
  const ends = new Map();
  const seen = new Set();
  const fits = (recv, from, send) => [WILD, from].includes(recv.peer) && [WILD, send.tag].includes(recv.tag);
  // `matches` maps "rank,index" of a receive to that of its send.
  const visit = (started, matches) => {
    const key = JSON.stringify([started, Object.entries(matches).sort()]);
    if (seen.has(key)) return;
    seen.add(key);
    const taken = new Set([...Object.keys(matches), ...Object.values(matches)]);
    const open = scripts.map((script, rank) =>
      script
        .map((op, index) => ({ ...op, id: `${rank},${index}` }))
        .filter(({ id }, at) => at < started[rank] && !taken.has(id)),
    );
    const blocks = ({ kind }) => kind === "recv" || (kind === "send" && !buffered);
    let moved = false;
    for (let rank = 0; rank < RANKS; rank++) {
      if (started[rank] < scripts[rank].length && !open[rank].some(blocks)) {
        moved = true;
        visit(started.with(rank, started[rank] + 1), matches);
      }
      const receives = open[rank].filter(({ kind }) => kind !== "send");
      for (const recv of receives) {
        for (let from = 0; from < RANKS; from++) {
          const send = open[from].find((op) => op.kind === "send" && op.peer === rank && fits(recv, from, op));
          if (!send || receives.find((other) => fits(other, from, send)) !== recv) continue;
          moved = true;
          visit(started, { ...matches, [recv.id]: send.id });
        }
      }
    }
    if (moved) return;
    const finished = open.flat().every(({ kind }) => kind === "send" && buffered);
    ends.set(key, finished);
  };
  visit(Array(RANKS).fill(0), {});
  return { schedules: ends.size, hangs: [...ends.values()].includes(false) };
}

const message = fc.record({
  from: fc.nat(RANKS - 1),
  to: fc.nat(1),
  tag: fc.nat(1),
  kind: fc.constantFrom("recv", "recv", "irecv"),
  anySource: fc.constantFrom(true, true, true, false),
  anyTag: fc.constantFrom(true, true, false),
});

test.each(["eager", "none"])(
  "a check meets just the schedules that brute force does, with buffering %s",
  async (buffering) => {
    const path = program(`const requests = [];
    const any = (value, wildcard) => (value < 0 ? wildcard : value);
    for (const { kind, peer, tag } of JSON.parse(process.argv[2])[rank]) {
      if (kind === "send") world.send(box, peer, tag);
      else requests.push(world[kind](new Int32Array(1), any(peer, MPI.ANY_SOURCE), any(tag, MPI.ANY_TAG)));
    }
    MPI.waitAll(requests.filter((request) => request instanceof MPI.Request));`);
    let most = 0;
    const agrees = async (messages) => {
      const scripts = Array.from({ length: RANKS }, () => []);
      for (const { from, to, tag, kind, anySource, anyTag } of messages.filter(({ from, to }) => from !== to)) {
        scripts[from].push({ kind: "send", peer: to, tag });
        scripts[to].push({ kind, peer: anySource ? WILD : from, tag: anyTag ? WILD : tag });
      }
      const report = await check(path, { ranks: RANKS, buffering, args: [JSON.stringify(scripts)] });
      const { schedules, exhaustive } = report;
      const hangs = report.findings.some(({ rule }) => rule === "deadlock");
      expect({ schedules, hangs, exhaustive }).toEqual({
        ...bruteForce(scripts, buffering === "eager"),
        exhaustive: true,
      });
      most = Math.max(most, schedules);
    };
    const property = fc.asyncProperty(fc.array(message, { minLength: 5, maxLength: 8 }), agrees);
    await fc.assert(property, { seed: 4, numRuns: 40 });
    expect(most).toBeGreaterThan(10);
  },
);

test("leaving a point open only on evidence loses no schedule of probes, waitAny and forwarded messages", async () => {
  const path = program(`const comm = world.split(0, -rank), requests = [];
    for (const { kind, peer, tag, anySource } of JSON.parse(process.argv[2])[comm.rank]) {
      const source = anySource ? MPI.ANY_SOURCE : peer;
      if (kind === "send") comm.send(box, peer, tag);
      if (kind === "recv") comm.recv(box, source, tag);
      if (kind === "probe") comm.recv(box, comm.probe(source, tag).source, tag);
      if (kind === "answer") comm.isend(box.slice(), comm.recv(box, source, tag).source, 0).free();
      if (kind === "irecv" || kind === "any") requests.push(comm.irecv(new Int32Array(1), source, tag));
      if (kind === "any") MPI.waitAny(requests);
    }
    MPI.waitAll(requests);`);
  const kind = fc.constantFrom("recv", "probe", "answer", "irecv", "any");
  const step = fc.record({ from: fc.nat(RANKS - 1), to: fc.nat(2), tag: fc.nat(1), kind, anySource: fc.nat(3) });
  let reopened = 0;
  const agrees = async (steps, buffering) => {
    const scripts = Array.from({ length: RANKS }, () => []);
    for (const { from, to, ...rest } of steps.filter(({ from, to }) => from !== to)) {
      scripts[from].push({ ...rest, kind: "send", peer: to });
      scripts[to].push({ ...rest, peer: from });
    }
    const countWith = async (answer) => {
      const spy = vi.spyOn(LaterOptions.prototype, "exist");
      if (answer !== undefined) spy.mockReturnValue(answer);
      const { schedules } = await check(path, { ranks: RANKS, buffering, args: [JSON.stringify(scripts)] });
      spy.mockRestore();
      return schedules;
    };
    const schedules = await countWith(undefined);
    expect(schedules).toBe(await countWith(true));
    if (schedules > (await countWith(false))) reopened++;
  };
  const steps = fc.array(step, { minLength: 7, maxLength: 9 });
  await fc.assert(fc.asyncProperty(steps, fc.constantFrom("eager", "none"), agrees), { seed: 4, numRuns: 25 });
  expect(reopened).toBeGreaterThan(2);
});
