import fc from "fast-check";
import { expect, test, vi } from "vitest";
import { openLocalSession } from "../../../test/library/local-session";
import { Footprint } from "../../trace/rules/footprint";
import * as MPI from "../index";
import { Claims } from "./claims";
import { regionOf } from "./resolve";

const conflictsIn = (notes) => notes.filter(({ kind }) => kind === "buffer-conflict");
const comb = (data, offset, count, length, stride) => [
  regionOf({ data, offset, count: 1, type: MPI.BYTE.vector(count, length, stride).commit() }, "buffer", "read"),
];

test("a conflict is recorded exactly when bytes are shared and one side receives", () => {
  const size = (min, max) => fc.integer({ min, max });
  const step = fc.tuple(size(30, 90), size(1, 4), size(1, 3), size(-8, 12), fc.boolean(), fc.option(fc.nat()));
  const property = fc.property(fc.array(step, { maxLength: 25, size: "max" }), (steps) => {
    const notes = openLocalSession();
    const claims = new Claims();
    const data = new Uint8Array(160).subarray(8);
    const pending = [];
    steps.forEach(([offset, count, length, stride, receiving, ending], op) => {
      const bytes = Array.from(
        { length: count * length },
        (_, i) => offset + Math.floor(i / length) * stride + (i % length),
      );
      const rivals = pending.filter((it) => (receiving || it.receiving) && it.bytes.some((at) => bytes.includes(at)));
      notes.length = 0;
      const claim = claims.claim(op, comb(data, offset, count, length, stride), receiving, true);
      const culprits = conflictsIn(notes).map((note) => rivals.some((rival) => rival.claim.op === note.op));
      expect(culprits).toEqual(rivals.length > 0 ? [true] : []);
      pending.push({ claim, bytes, receiving });
      if (ending !== null && ending % 2) claims.release(pending.splice(ending % pending.length, 1)[0].claim);
    });
  });
  fc.assert(property, { seed: 5, numRuns: 250 });
});

test("a change is noticed in the buffer's bytes, and not in its holes", () => {
  for (const length of [2, 200]) {
    const notes = openLocalSession();
    const claims = new Claims();
    const data = new Uint8Array(1000);
    const claim = claims.claim(7, comb(data, 0, 3, length, 300), false, true);
    data[length] = 1;
    claims.verify(claim);
    expect(conflictsIn(notes)).toEqual([]);
    data[600 + length - 1] = 1;
    claims.verify(claim);
    expect(conflictsIn(notes)).toEqual([{ kind: "buffer-conflict", op: 7 }]);
  }
});

test("many interleaved receives are not compared pair by pair", () => {
  const notes = openLocalSession();
  const claims = new Claims();
  const many = 5000;
  const data = new Uint8Array(2 * many);
  const comparisons = vi.spyOn(Footprint.prototype, "overlaps");
  for (let op = 0; op < many; op++) claims.claim(op, comb(data, op, 2, 1, many), true, false);
  expect(comparisons.mock.calls.length).toBeLessThan(many);
  claims.check(many, comb(data, many + 1234, 1, 1, 1), false);
  expect(conflictsIn(notes)).toEqual([{ kind: "buffer-conflict", op: 1234, other: many }]);
});
