import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { CID_STORES } from "../../../../trace/header";
import { STORES } from ".";
import { Arena } from "./arena";
import { LEFT, RED, RIGHT, ROOT } from "./tree";

const SEEDED = { seed: 7, numRuns: 150 };

/** Each step sets its id, or deletes it if it is there and the step says so. */
const stepsUpTo = (max) =>
  fc.array(
    fc.record({
      id: fc.oneof(fc.nat(40), fc.nat(600), fc.nat(max)),
      value: fc.integer().filter((value) => value !== 0),
      remove: fc.boolean(),
    }),
    { maxLength: 300, size: "max" },
  );

function apply(store, model, { id, value, remove }) {
  if (remove && model.delete(id)) return store.delete(id);
  model.set(id, value);
  store.set(id, value);
}

describe.each(CID_STORES)("the %s store", (kind) => {
  const steps = stepsUpTo(kind === "array" ? 70_000 : 2 ** 31 - 1);

  test("behaves like a Map, through any of the views that share it", () => {
    fc.assert(
      fc.property(steps, fc.nat(300), (steps, shareAt) => {
        const arenas = [new Arena()];
        const model = new Map();
        const storeAt = (turn) => {
          const arena = arenas[turn % arenas.length];
          arena.refresh();
          return new STORES[kind](arena);
        };
        for (const [turn, step] of steps.entries()) {
          if (turn === shareAt) arenas.push(new Arena(structuredClone(arenas[0].share())));
          apply(storeAt(turn), model, step);
          if (storeAt(turn + 1).highest !== Math.max(-1, ...model.keys())) return false;
        }
        return steps.every(({ id }, turn) => storeAt(turn).get(id) === (model.get(id) ?? 0));
      }),
      SEEDED,
    );
  });

  test(kind === "array" ? "keeps its length when emptied" : "gives all of its room back when emptied", () => {
    const store = new STORES[kind](new Arena());
    for (let id = 0; id < 1000; id++) store.set(id, 1);
    expect(store.cells).toBe(kind === "radix" ? 256 * (3 + 4) : 1000);
    for (let id = 0; id < 1000; id++) store.delete((id * 7) % 1000);
    expect(store.cells).toBe(kind === "array" ? 1000 : 0);
    expect(store.highest).toBe(-1);
  });

  test("needs no more memory however often ids come and go", () => {
    const arena = new Arena();
    const store = new STORES[kind](arena);
    const lengths = new Set();
    for (let turn = 0; turn < 100; turn++) {
      for (const id of [3, 300, 70_000]) store.set(id, 1);
      for (const id of [300, 3, 70_000]) store.delete(id);
      lengths.add(arena.words.length);
    }
    expect(lengths.size).toBe(1);
  });
});

test("the array finds an id that another thread put beyond its view, without a refresh", () => {
  const mine = new Arena();
  new STORES.array(new Arena(mine.share())).set(5000, 9);
  expect(new STORES.array(mine).get(5000)).toBe(9);
});

test("the array refuses an id that it has no room for", () => {
  expect(() => new STORES.array(new Arena()).set(2 ** 30, 1)).toThrow("table of context ids is full");
});

test("the tree stays red-black", () => {
  const blackHeight = (words, node, underRed) => {
    if (node === 0) return 0;
    const red = words[node + RED] === 1;
    if (red && underRed) throw new Error("two red nodes in a row");
    const [left, right] = [LEFT, RIGHT].map((side) => blackHeight(words, words[node + side], red));
    if (left !== right) throw new Error(`black heights of ${left} and ${right}`);
    return left + (red ? 0 : 1);
  };
  fc.assert(
    fc.property(stepsUpTo(100), (steps) => {
      const arena = new Arena();
      const store = new STORES.tree(arena);
      const model = new Map();
      for (const step of steps) {
        apply(store, model, step);
        blackHeight(arena.words, arena.words[ROOT], true);
      }
      expect(store.cells).toBe(model.size);
    }),
    SEEDED,
  );
});
