import { expect, test } from "vitest";
import { Breakpoints, parseHitCondition, passesHitTest, splitLogMessage } from "./breakpoints";

test.each([
  ["2", [2]],
  ["=== 2", [2]],
  ["> 2", [3, 4]],
  [">=2", [2, 3, 4]],
  ["< 2", [1]],
  ["<= 2", [1, 2]],
  [" % 2 ", [2, 4]],
])("the hit count %s stops at hits %j", (text, hits) => {
  expect([1, 2, 3, 4].filter((hit) => passesHitTest(parseHitCondition(text)!, hit))).toEqual(hits);
});

test("braces in a log message nest, and a stray one is text", () => {
  expect(splitLogMessage("} {{ a }}{b}")).toEqual(["} ", "{ a }", "", "b", ""]);
});

test("a breakpoint keeps its id until it is edited", () => {
  const breakpoints = new Breakpoints();
  breakpoints.setLines("a.ts", [{ line: 1 }, { line: 2 }]);
  const again = breakpoints.setLines("a.ts", [{ line: 1, condition: "x" }, { line: 2 }, { line: 2 }]);
  expect(again.map(({ id }) => id)).toEqual([3, 2, 4]);
});
