import { expect, test } from "vitest";
import { coverageOf } from "./coverage";

const clean = { ok: true, ranks: [], findings: [] };

test("only a whole search is called exhaustive", () => {
  expect(coverageOf({ ...clean, exhaustive: true, complete: true })).toMatchObject({
    isWhole: true,
    verdict: "The search was exhaustive.",
    gaps: [],
  });
  expect(
    coverageOf({ ...clean, exhaustive: true, complete: false, unchecked: ["rank 1 after MPI_Put"] }),
  ).toMatchObject({
    isWhole: false,
    verdict: "A part of the run could not be checked.",
    gaps: ["Not checked: rank 1 after MPI_Put."],
  });
});

test("a bounded search says what it left", () => {
  expect(coverageOf({ ...clean, exhaustive: false, bounds: ["other senders at farm.ts:9."] })).toMatchObject({
    isWhole: false,
    verdict: "The search was not exhaustive.",
    gaps: ["Not tried: other senders at farm.ts:9."],
  });
});

test("a single run claims no search", () => {
  expect(coverageOf({ ...clean, complete: true, limits: ["Loads are not seen."] })).toEqual({
    isWhole: true,
    verdict: "",
    gaps: [],
    notes: ["Note: Loads are not seen."],
  });
});
