import { cachedDataVersionTag } from "node:v8";
import { expect, test } from "vitest";
import { allowPostponing, postponeOptimizing, resumeOptimizing } from "./optimizer";

test("V8's settings change only where that is allowed, and come back so that saved bytecode still loads", () => {
  const usual = cachedDataVersionTag();
  postponeOptimizing("run");
  expect(cachedDataVersionTag()).toBe(usual);
  allowPostponing();
  postponeOptimizing("run");
  expect(cachedDataVersionTag() !== usual).toBe(process.versions.v8.startsWith("11."));
  resumeOptimizing();
  expect(cachedDataVersionTag()).toBe(usual);
});
