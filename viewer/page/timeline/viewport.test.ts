import { expect, test } from "vitest";
import { ticksOf } from "./draw-margins";
import { Viewport } from "./viewport";

function over(kind, to, focus = null) {
  const viewport = new Viewport(() => {});
  viewport.adapt({ kind, from: 0, to }, 1000, focus);
  return viewport;
}

test("zooming keeps its anchor in place", () => {
  const viewport = over("real", 1e6);
  const share = () => (3e5 - viewport.from) / (viewport.to - viewport.from);
  const before = share();
  viewport.zoom(10, 3e5);
  expect(viewport.to - viewport.from).toBeLessThan(2e5);
  expect(share()).toBeCloseTo(before);
});

test("the view cannot leave the trace", () => {
  const viewport = over("real", 1e6);
  viewport.zoom(1e12);
  viewport.pan(1e12);
  expect(viewport.from).toBeLessThan(1e6);
  expect(viewport.to - viewport.from).toBeCloseTo(100);
});

test("it follows a growing trace until the user zooms in", () => {
  const viewport = over("real", 1e6);
  viewport.adapt({ kind: "real", from: 0, to: 2e6 }, 1000, null);
  expect(viewport.to).toBeGreaterThan(2e6);
  viewport.zoom(4);
  const { from } = viewport;
  viewport.adapt({ kind: "real", from: 0, to: 9e6 }, 1000, null);
  expect(viewport.from).toBe(from);
});

test("a long logical axis opens at a readable size, around the focus", () => {
  const { from, to } = over("logical", 50_000, { position: 30_000, length: null });
  expect(to - from).toBeLessThan(1400);
  expect([from < 30_000, to > 30_000]).toEqual([true, true]);
});

test("a small run opens whole even in a narrow window, wherever its focus is", () => {
  const viewport = new Viewport(() => {});
  viewport.adapt({ kind: "logical", from: 0, to: 1500 }, 400, { position: 1400, length: null });
  expect([viewport.from <= 0, viewport.to >= 1500]).toEqual([true, true]);
});

test("real time opens at the focus, and a held view stays when the focus moves", () => {
  const viewport = over("real", 1e9, { position: 7e8, length: 1e4 });
  expect([viewport.from, viewport.to]).toEqual([7e8 - 6000, 7e8 + 4000]);
  viewport.hold();
  viewport.adapt({ kind: "real", from: 0, to: 1e9 }, 1000, { position: 1e8, length: 1e4 });
  expect(viewport.from).toBe(7e8 - 6000);
});

test("ticks are round, with the digits that tell them apart", () => {
  const labels = (...range) => ticksOf(...range).map(({ label }) => label);
  expect(labels(0, 45e6, 15e6)).toEqual(["0 ms", "20 ms", "40 ms"]);
  expect(labels(2e9 + 100, 2e9 + 1100, 450)).toEqual(["2.0000005 s", "2.0000010 s"]);
});
