import fc from "fast-check";
import { beforeEach, expect, test } from "vitest";
import { openLocalSession } from "../../../test/library/local-session";
import * as MPI from "../index";

const SIZE = 9;
const ME = 4;
const SEEDED = { seed: 17, numRuns: 200 };
const range = (length) => Array.from({ length }, (_, i) => i);
const subsets = fc.shuffledSubarray(range(SIZE));
const groupOf = (members) => MPI.COMM_WORLD.group().incl(members);
const membersOf = (group) => group.translateRanks(range(group.size), MPI.COMM_WORLD.group());
const placeIn = (members, rank) => (members.includes(rank) ? members.indexOf(rank) : MPI.UNDEFINED);

beforeEach(() => void openLocalSession(ME, SIZE));

test("set operations, ranks and comparison follow lists", () => {
  const property = fc.property(subsets, subsets, (a, b) => {
    const [first, second] = [groupOf(a), groupOf(b)];
    expect(membersOf(first.union(second))).toEqual([...a, ...b.filter((rank) => !a.includes(rank))]);
    expect(membersOf(first.intersection(second))).toEqual(a.filter((rank) => b.includes(rank)));
    expect(membersOf(first.difference(second))).toEqual(a.filter((rank) => !b.includes(rank)));
    expect(first.translateRanks(range(a.length), second)).toEqual(a.map((rank) => placeIn(b, rank)));
    expect(first.rank).toBe(placeIn(a, ME));
    const picks = b.filter((rank) => rank < a.length);
    expect(membersOf(first.incl(picks))).toEqual(picks.map((rank) => a[rank]));
    expect(membersOf(first.excl(picks))).toEqual(a.filter((_, rank) => !picks.includes(rank)));
    const alike = `${a.toSorted()}` === `${b.toSorted()}`;
    expect(first.compare(second)).toBe(`${a}` === `${b}` ? "ident" : alike ? "similar" : "unequal");
    expect(first.compare(groupOf(a.toReversed()))).toBe(a.length > 1 ? "similar" : "ident");
  });
  fc.assert(property, SEEDED);
});

test("ranges are their ranks written out, and are refused where those are", () => {
  const bound = fc.integer({ min: 0, max: SIZE });
  const ranges = fc.array(fc.tuple(bound, bound, fc.integer({ min: -3, max: 3 })), { maxLength: 2 });
  const property = fc.property(ranges, (given) => {
    const runs = given.map(([first, last, stride]) => {
      const run = [];
      for (let rank = first; stride !== 0 && (last - rank) * stride >= 0; rank += stride) run.push(rank);
      return run;
    });
    const ranks = runs.flat();
    const world = MPI.COMM_WORLD.group();
    if (runs.some((run) => run.length === 0) || ranks.includes(SIZE) || new Set(ranks).size < ranks.length) {
      expect(() => world.rangeIncl(given)).toThrow(MPI.MPIError);
      return;
    }
    expect(membersOf(world.rangeIncl(given))).toEqual(ranks);
    expect(membersOf(world.rangeExcl(given))).toEqual(range(SIZE).filter((rank) => !ranks.includes(rank)));
  });
  fc.assert(property, SEEDED);
});

test("an empty result can be freed, but GROUP_EMPTY cannot", () => {
  const empty = groupOf([]);
  expect(empty.compare(MPI.GROUP_EMPTY)).toBe("ident");
  empty.free();
  expect(() => empty.size).toThrow("the group has been freed");
  expect(() => MPI.GROUP_EMPTY.free()).toThrow("predefined");
});

test("PROC_NULL translates to itself", () => {
  expect(groupOf([1]).translateRanks([MPI.PROC_NULL], MPI.GROUP_EMPTY)).toEqual([MPI.PROC_NULL]);
});
